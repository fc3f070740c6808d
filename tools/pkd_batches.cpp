// Times batches in Pkd-tree (ucrparlay/Pkd-tree), for tools/peers.py. It keeps no closest pair.
// Usage: pkd_batches FILE DIM BATCH, where FILE is raw float64. It inserts all points, deletes them
// newest first, and prints "insert SECONDS" or "delete SECONDS" for each batch.
// It needs the headers of Pkd-tree and ParlayLib, which are not part of this project.
#if __has_include(<cpdd/cpdd.h>)
#include <cpdd/cpdd.h>

#include <chrono>
#include <cstdio>
#include <fstream>
#include <string>

template <int Axes> int time_batches(const char *path, size_t batch) {
    using Point = cpdd::PointType<double, Axes>;
    std::ifstream file(path, std::ios::binary | std::ios::ate);
    parlay::sequence<Point> points(static_cast<size_t>(file.tellg()) / sizeof(Point));
    if (!file.seekg(0).read(reinterpret_cast<char *>(points.data()),
                            static_cast<std::streamsize>(points.size() * sizeof(Point))))
        return 2;
    cpdd::ParallelKDtree<Point> tree;
    size_t batches = points.size() / batch;
    for (size_t step = 0; step < 2 * batches; step++) {
        bool inserts = step < batches;
        size_t first = batch * (inserts ? step : 2 * batches - 1 - step);
        auto copy = parlay::to_sequence(points.cut(first, first + batch)); // the tree reorders it
        auto start = std::chrono::steady_clock::now();
        if (inserts)
            tree.batchInsert(parlay::make_slice(copy), Axes);
        else
            tree.batchDelete(parlay::make_slice(copy), Axes);
        std::chrono::duration<double> taken = std::chrono::steady_clock::now() - start;
        if (std::printf("%s %.6f\n", inserts ? "insert" : "delete", taken.count()) < 0)
            return 1;
    }
    return 0;
}

int main(int argc, char **argv) {
    if (argc != 4)
        return 2;
    int dim = std::stoi(argv[2]);
    size_t batch = std::stoul(argv[3]);
    return dim == 2   ? time_batches<2>(argv[1], batch)
           : dim == 3 ? time_batches<3>(argv[1], batch)
           : dim == 5 ? time_batches<5>(argv[1], batch)
           : dim == 7 ? time_batches<7>(argv[1], batch)
                      : 2;
}
#endif
