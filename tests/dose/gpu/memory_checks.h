// Watches each access of a kernel to its arrays and to shared memory, whatever order the threads happen to run in.
//
// With -fsanitize=thread, g++ calls a function before each access. These stand in for those of its own library.
// It makes no call for a struct that a function returns straight into memory, so a kernel names such a result first.

#define UNWATCHED __attribute__((no_sanitize_thread))

enum Kind { READ, WRITE, ATOMIC };
enum { SEVERAL = -1 };

// The accesses of one kind to a word. Phases count from 1.
struct Accesses { int first_phase, last_phase, last_thread; };
struct Word { Accesses of_kind[3]; int is_in_an_array; };

static Word shared_words[(48 << 10) / 4];
static const char *arena, *arena_end;
static Word* arena_words;

// All arrays of the next launch lie in one arena, with gaps between them. It has a Word for each four bytes.
extern "C" UNWATCHED void watch(const char* memory, long bytes, Word* words) {
    arena = memory, arena_end = memory + bytes, arena_words = words;
}

static UNWATCHED void note(const char* address, Kind kind) {
    const bool is_shared = __start_shared_memory <= address && address < __stop_shared_memory;
    if (fault || !(is_shared || (arena <= address && address < arena_end))) return;
    Word& word = is_shared ? shared_words[(address - __start_shared_memory) / 4] : arena_words[(address - arena) / 4];
    const int thread = threadIdx.x;
    if (!is_shared && !word.is_in_an_array) fault = OUTSIDE_AN_ARRAY;
    if (is_shared && kind != WRITE && word.of_kind[WRITE].last_phase < first_phase_of_block) fault = NEVER_WRITTEN;
    for (int other = READ; other <= ATOMIC; ++other) {
        const Accesses& earlier = word.of_kind[other];
        const bool by_another_block = !is_shared && earlier.first_phase && earlier.first_phase < first_phase_of_block;
        const bool by_another_thread = earlier.last_phase == phase && earlier.last_thread != thread;
        if ((kind == WRITE || kind != other) && (by_another_block || by_another_thread)) fault = RACE;
    }
    Accesses& own = word.of_kind[kind];
    own.last_thread = own.last_phase == phase && own.last_thread != thread ? SEVERAL : thread;
    own.last_phase = phase;
    if (!own.first_phase) own.first_phase = phase;
}

static UNWATCHED void note_all(void* address, long bytes, Kind kind) {
    for (long offset = 0; offset < bytes; offset += 4) note((const char*)address + offset, kind);
}

#define HOOKS(bytes)                                                                       \
    UNWATCHED void __tsan_read##bytes(void* address) { note_all(address, bytes, READ); }   \
    UNWATCHED void __tsan_write##bytes(void* address) { note_all(address, bytes, WRITE); }

#pragma GCC visibility push(hidden)
extern "C" {
HOOKS(1) HOOKS(2) HOOKS(4) HOOKS(8) HOOKS(16)
UNWATCHED void __tsan_read_range(void* address, long bytes) { note_all(address, bytes, READ); }
UNWATCHED void __tsan_write_range(void* address, long bytes) { note_all(address, bytes, WRITE); }
UNWATCHED void __tsan_init() {}
UNWATCHED unsigned __tsan_atomic32_fetch_add(volatile void* count, unsigned more, int) {
    note((const char*)count, ATOMIC);
    return (*(unsigned*)count += more) - more;
}
}
#pragma GCC visibility pop
