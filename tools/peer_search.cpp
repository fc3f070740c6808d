// Times TreeNSearch or PicoTree, whichever's headers it finds, for tools/peers.py. They are not
// part of this project. Usage: peer_search FILE R, or FILE K, where FILE is raw float64 in 3-D. It
// prints the seconds, and the number of neighbours or the mean distance to the K-th.
#if __has_include(<TreeNSearch>) || __has_include(<pico_tree/kd_tree.hpp>)
#include <array>
#include <chrono>
#include <cmath>
#include <cstdio>
#include <fstream>
#include <string>
#include <vector>

using Points = std::vector<std::array<double, 3>>;
using Clock = std::chrono::steady_clock;

static int report(Clock::time_point start, Clock::time_point end, double measure) {
    return std::printf("%.6f %.17g\n", std::chrono::duration<double>(end - start).count(),
                       measure) < 0;
}

#if __has_include(<TreeNSearch>)
#include <TreeNSearch>

static int search(const Points &points, const std::string &radius) {
    std::vector<float> narrow(points[0].data(), points[0].data() + 3 * points.size());
    int count = static_cast<int>(points.size());
    auto start = Clock::now();
    tns::TreeNSearch peer;
    peer.set_search_radius(std::stof(radius));
    int set = peer.add_point_set(narrow.data(), count);
    peer.set_active_search(set, set);
    peer.run();
    auto end = Clock::now();
    double total = 0;
    for (int i = 0; i < count; i++)
        total += peer.get_neighborlist(set, set, i).size();
    return report(start, end, total);
}
#else
#include <pico_tree/array_traits.hpp>
#include <pico_tree/kd_tree.hpp>
#include <pico_tree/vector_traits.hpp>

// The queries go in the order of the tree's leaves, which is its fastest.
static int search(const Points &points, const std::string &wanted) {
    size_t k = std::stoul(wanted) + 1; // it finds each point itself
    auto start = Clock::now();
    pico_tree::kd_tree tree(std::cref(points), pico_tree::max_leaf_size_t(12));
    auto leaves = tree.leaf_ranges();
    std::vector<pico_tree::neighbor<int, double>> found(k * points.size());
#pragma omp parallel for schedule(dynamic, 256)
    for (size_t leaf = 0; leaf < leaves.size(); leaf++)
        for (size_t i : leaves[leaf])
            tree.search_knn(points[i], found.data() + i * k, found.data() + (i + 1) * k);
    auto end = Clock::now();
    double total = 0;
    for (size_t i = k - 1; i < found.size(); i += k)
        total += std::sqrt(found[i].distance);
    return report(start, end, total / static_cast<double>(points.size()));
}
#endif

int main(int argc, char **argv) {
    if (argc != 3)
        return 2;
    std::ifstream file(argv[1], std::ios::binary | std::ios::ate);
    Points points(static_cast<size_t>(file.tellg()) / sizeof(Points::value_type));
    if (!file.seekg(0).read(
            reinterpret_cast<char *>(points.data()),
            static_cast<std::streamsize>(points.size() * sizeof(Points::value_type))))
        return 2;
    return search(points, argv[2]);
}
#endif
