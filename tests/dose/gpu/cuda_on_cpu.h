// Lets g++ build a CUDA kernel that shares nothing between threads, and launch it as the driver would.
#include <cmath>
#include <cstring>
#include <utility>

#define __global__
#define fmaxf(a, b) ((a) > (b) ? (a) : (b))  // a call into libm would take most of the kernel's time

struct Index { unsigned x; };
static Index threadIdx, blockIdx, blockDim;

template <typename T>
T parameter(void* bytes) {
    T value;
    std::memcpy(&value, bytes, sizeof value);
    return value;
}

template <typename... Types, std::size_t... I>
int run(void (*kernel)(Types...), std::index_sequence<I...>, unsigned blocks, unsigned threads, void** arguments,
        const int* sizes, int count) {
    if (count != sizeof...(Types) || ((sizes[I] != sizeof(Types)) || ...)) return 1;
    blockDim.x = threads;
    for (blockIdx.x = 0; blockIdx.x < blocks; ++blockIdx.x)
        for (threadIdx.x = 0; threadIdx.x < threads; ++threadIdx.x) kernel(parameter<Types>(arguments[I])...);
    return 0;
}

template <typename... Types, typename... Rest>
int run(void (*kernel)(Types...), unsigned blocks, Rest... rest) {
    return run(kernel, std::index_sequence_for<Types...>{}, blocks, rest...);
}

#define LAUNCHER(kernel)                                                                                       \
    extern "C" int launch(unsigned blocks, unsigned threads, void** arguments, const int* sizes, int count) { \
        return run(kernel, blocks, threads, arguments, sizes, count);                                          \
    }
