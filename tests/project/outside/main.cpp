#include <nearpair.h>

#include <cstdio>

// The library has a function of this name inside, which must not clash.
extern "C" int tree_insert() {
    return 0;
}

int main() {
    const double points[] = {0, 0, 9, 9, 3, 4};
    nearpair_pair pair{};
    uint64_t found = 0;
    if (nearpair_find(2, 3, nullptr, points, nullptr, 1, &pair, &found, nullptr) != NEARPAIR_OK)
        return 1;
    std::printf("%g %d %d\n", pair.distance, static_cast<int>(pair.a), static_cast<int>(pair.b));
    return tree_insert();
}
