// Lets g++ build CUDA kernels, and launch them as the driver would.
//
// Each thread of a block has its own stack, and runs alone from one barrier to the next. Shared memory starts as
// rubbish, and a barrier that only some threads reach is a fault. memory_checks.h finds races.
#include <string.h>
#include <ucontext.h>

#define __global__
#define __device__ static
#define __shared__ static __attribute__((section("shared_memory")))
#define __syncthreads() wait_at(__LINE__)

struct Index { unsigned x; };
static Index threadIdx, blockIdx, blockDim;

// A call into libm would take most of a kernel's time.
static inline float fmaxf(float a, float b) { return a > b ? a : b; }
static inline float fminf(float a, float b) { return a < b ? a : b; }
#define fabsf __builtin_fabsf
#define sqrtf __builtin_sqrtf
#define expf __builtin_expf
#define logf __builtin_logf
#define __float_as_uint(value) __builtin_bit_cast(unsigned, value)
#define __uint_as_float(bits) __builtin_bit_cast(float, bits)

// There is none for floats: on a GPU their sum would depend on the threads' order.
static inline unsigned atomicAdd(unsigned* count, unsigned more) { return __atomic_fetch_add(count, more, 0); }

enum { MOST_THREADS = 1024, STACK_BYTES = 33 << 10, ENDED = 0 };
enum Fault { NONE, WRONG_ARGUMENTS, DIVIDED_AT_A_BARRIER, RACE, OUTSIDE_AN_ARRAY, NEVER_WRITTEN };

struct Thread {
    void* start[5];
    void* paused[5];
    int line;  // of the barrier at which it waits, or ENDED
    bool exists;
};
static Thread threads[MOST_THREADS];
alignas(64) static char stacks[MOST_THREADS][STACK_BYTES];
static void* scheduler[5];
static void (*run_thread)();
static void** arguments;
static int skipped_line;
static Fault fault;
static int phase, first_phase_of_block;  // a phase is a block's work between two barriers
[[gnu::used]] __shared__ int never_empty;
extern char __start_shared_memory[], __stop_shared_memory[];

// swapcontext makes a system call each time, so it only gives a thread its stack.
[[noreturn, gnu::noipa]] static void jump(void** to) { __builtin_longjmp(to, 1); }

[[gnu::noipa]] static void switch_to(void** from, void** to) {
    if (!__builtin_setjmp(from)) jump(to);
}

static void wait_at(int line) {
    if (line == skipped_line) return;
    threads[threadIdx.x].line = line;
    switch_to(threads[threadIdx.x].paused, scheduler);
}

static void thread_main() {
    if (__builtin_setjmp(threads[threadIdx.x].start)) {
        run_thread();
        threads[threadIdx.x].line = ENDED;
    }
    jump(scheduler);
}

[[gnu::noipa]] static void create_thread() {
    static ucontext_t context;
    getcontext(&context);
    context.uc_stack = {.ss_sp = stacks[threadIdx.x], .ss_size = STACK_BYTES};
    makecontext(&context, thread_main, 0);
    threads[threadIdx.x].exists = true;
    if (!__builtin_setjmp(scheduler)) setcontext(&context);
}

static void run_block() {
    memset(__start_shared_memory, 0xff, __stop_shared_memory - __start_shared_memory);
    first_phase_of_block = phase + 1;
    do {
        ++phase;
        for (threadIdx.x = 0; threadIdx.x < blockDim.x && !fault; ++threadIdx.x) {
            Thread& thread = threads[threadIdx.x];
            if (!thread.exists) create_thread();
            switch_to(scheduler, phase == first_phase_of_block ? thread.start : thread.paused);
            if (!fault && thread.line != threads[0].line) fault = DIVIDED_AT_A_BARRIER;
        }
    } while (threads[0].line != ENDED && !fault);
}

// A letter for each type that a kernel may take, as NumPy names it; a capital for an array.
template <typename T> constexpr char letter = '?';
template <> constexpr char letter<int> = 'i';
template <> constexpr char letter<float> = 'f';
template <typename T> constexpr char letter<T*> = letter<T> - 'a' + 'A';
template <typename T> constexpr char letter<const T*> = letter<T*>;

template <typename... Types>
static bool takes(void (*)(Types...), const char* letters) {
    const char own[] = {letter<Types>..., 0};
    return !strcmp(own, letters);
}

template <typename... Types>
static void call(void (*kernel)(Types...)) {
    [kernel]<int... places>() {
        kernel(*(Types*)arguments[places]...);
    }.template operator()<__integer_pack(sizeof...(Types))...>();
}

// `skipped` is the line of a barrier to leave out, so that a test can show that this is noticed.
#define LAUNCHER(kernel)                                                                                              \
    extern "C" int launch_##kernel(unsigned blocks, unsigned size, void** given, const char* letters, int skipped) { \
        run_thread = [] { call(kernel); };                                                                            \
        blockDim.x = size, arguments = given, skipped_line = skipped;                                                 \
        fault = takes(kernel, letters) ? NONE : WRONG_ARGUMENTS;                                                      \
        for (blockIdx.x = 0; blockIdx.x < blocks && !fault; ++blockIdx.x) run_block();                                \
        return fault;                                                                                                 \
    }
