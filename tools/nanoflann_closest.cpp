// The closest pair by nanoflann, for tools/peers.py: a tree, then each point searches within the
// least distance that its thread has seen. Usage: nanoflann_closest FILE THREADS, where FILE is raw
// float64 with AXES (a macro) values a point. Prints the distance and the seconds.
#include <nanoflann.hpp>
#include <omp.h>

#include <cmath>
#include <cstdio>
#include <fstream>
#include <string>
#include <vector>

struct Cloud {
    std::vector<double> values;
    size_t kdtree_get_point_count() const {
        return values.size() / AXES;
    }
    double kdtree_get_pt(size_t index, size_t axis) const {
        return values[index * AXES + axis];
    }
    template <class Box> bool kdtree_get_bbox(Box & /*box*/) const {
        return false;
    }
};

struct Closest {
    using DistanceType = double;
    using IndexType = size_t;
    size_t self;
    double square;
    bool addPoint(double found, size_t index) {
        square = index == self ? square : std::min(square, found);
        return true;
    }
    double worstDist() const {
        return square;
    }
    static void sort() {
    }
    static bool full() {
        return true;
    }
};

int main(int argc, char **argv) try {
    if (argc != 3)
        return 2;
    std::ifstream file(argv[1], std::ios::binary | std::ios::ate);
    Cloud cloud{std::vector<double>(static_cast<size_t>(file.tellg()) / sizeof(double))};
    if (!file.seekg(0).read(reinterpret_cast<char *>(cloud.values.data()),
                            static_cast<std::streamsize>(cloud.values.size() * sizeof(double))))
        return 2;
    int threads = std::stoi(argv[2]);
    nanoflann::KDTreeSingleIndexAdaptorParams parameters(16);
#if NANOFLANN_VERSION >= 0x150 // older versions can only build on one thread
    parameters.n_thread_build = static_cast<unsigned>(threads);
#endif
    double start = omp_get_wtime();
    nanoflann::KDTreeSingleIndexAdaptor<nanoflann::L2_Simple_Adaptor<double, Cloud>, Cloud, AXES>
        tree(AXES, cloud, parameters);
    double least = HUGE_VAL;
#pragma omp parallel for reduction(min : least) num_threads(threads)
    for (size_t i = 0; i < cloud.kdtree_get_point_count(); i++) {
        Closest closest{i, least};
        tree.findNeighbors(closest, &cloud.values[i * AXES], {});
        least = closest.square;
    }
    return std::printf("%.17g %.6f\n", std::sqrt(least), omp_get_wtime() - start) < 0;
} catch (const std::exception &error) {
    (void)std::fprintf(stderr, "%s\n", error.what());
    return 1;
}
