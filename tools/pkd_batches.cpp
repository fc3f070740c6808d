// Times batches in Pkd-tree (ucrparlay/Pkd-tree), for tools/peers.py. It keeps no closest pair.
// Usage: pkd_batches FILE DIM BATCH, where FILE is raw float64. It inserts all points, deletes them
// newest first, and prints "insert SECONDS" or "delete SECONDS" for each batch.
// With a fourth argument K, each batch is first asked for its K nearest and then inserted, and it
// prints the seconds of all and the sum of the distances to the K-th.
// It needs the headers of Pkd-tree and ParlayLib, which are not part of this project.
#if __has_include(<cpdd/cpdd.h>)
#include <cpdd/cpdd.h>

#include <chrono>
#include <cstdio>
#include <fstream>
#include <string>

template <typename Point>
int time_arrivals(parlay::sequence<Point> &points, int axes, size_t batch, size_t k) {
    using Found = std::pair<std::reference_wrapper<Point>, double>;
    cpdd::ParallelKDtree<Point> tree;
    parlay::sequence<Found> found(k * batch, Found(std::ref(points[0]), 0));
    parlay::sequence<double> distances(points.size(), 0);
    auto start = std::chrono::steady_clock::now();
    for (size_t first = 0; first + batch <= points.size(); first += batch) {
        parlay::parallel_for(0, first ? batch : 0, [&](size_t i) {
            cpdd::kBoundedQueue<Point, Found> queue(found.cut(i * k, i * k + k));
            size_t visited = 0;
            queue.reset();
            tree.k_nearest(tree.get_root(), points[first + i], axes, queue, tree.get_root_box(),
                           visited);
            distances[first + i] = std::sqrt(queue.top().second);
        });
        tree.batchInsert(points.cut(first, first + batch), axes);
    }
    std::chrono::duration<double> taken = std::chrono::steady_clock::now() - start;
    return std::printf("%.6f %.17g\n", taken.count(), parlay::reduce(distances)) < 0;
}

template <int Axes> int time_batches(const char *path, size_t batch, size_t k) {
    using Point = cpdd::PointType<double, Axes>;
    std::ifstream file(path, std::ios::binary | std::ios::ate);
    parlay::sequence<Point> points(static_cast<size_t>(file.tellg()) / sizeof(Point));
    if (!file.seekg(0).read(reinterpret_cast<char *>(points.data()),
                            static_cast<std::streamsize>(points.size() * sizeof(Point))))
        return 2;
    if (k)
        return time_arrivals(points, Axes, batch, k);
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
    if (argc != 4 && argc != 5)
        return 2;
    int dim = std::stoi(argv[2]);
    size_t batch = std::stoul(argv[3]);
    size_t k = argc == 5 ? std::stoul(argv[4]) : 0;
    return dim == 2   ? time_batches<2>(argv[1], batch, k)
           : dim == 3 ? time_batches<3>(argv[1], batch, k)
           : dim == 5 ? time_batches<5>(argv[1], batch, k)
           : dim == 7 ? time_batches<7>(argv[1], batch, k)
                      : 2;
}
#endif
