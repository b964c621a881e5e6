/* What Python cannot do: atomics, a slot copy that nothing interrupts, waiting without the GIL. */
#pragma once
#define PY_SSIZE_T_CLEAN
#include <Python.h>
#include <structmember.h>

#include <stdbool.h>
#include <stdint.h>
#include <time.h>

#define LEAST(a, b) ((a) < (b) ? (a) : (b))
#define MOST(a, b) ((a) > (b) ? (a) : (b))
#define LOAD(word) __atomic_load_n(word, __ATOMIC_ACQUIRE)
#define STORE(word, value) __atomic_store_n(word, value, __ATOMIC_RELEASE)
#define ADD(word, value) __atomic_fetch_add(word, value, __ATOMIC_SEQ_CST)
#define SWAP_IF(word, expected, value) \
    __atomic_compare_exchange_n(word, expected, value, false, __ATOMIC_SEQ_CST, __ATOMIC_SEQ_CST)
/* HORUS allows this many publishers on a serialised topic, each with a channel to every reader. */
#define FANOUT_ENDS 16

typedef struct {
    PyObject_HEAD
    uint8_t *base;
    Py_ssize_t size;
} Memory;

/* The geometry is checked once and never read from the header again, so a header that is damaged
   later cannot send us out of bounds. */
typedef struct {
    PyObject_HEAD
    Memory *memory;
    Py_ssize_t capacity, stamps, stamp_stride, payloads, payload_stride, room, slot_size;
    Py_buffer own; /* position + 1 of what this process wrote, by slot */
    Py_ssize_t lease_at;
    int64_t renewed;
    uint64_t written, sent, keep_from, only_after; /* _native.pyi describes these */
    char fresh_only;
} Slots;

/* When a source's last message came and how late, and the usual gap between its messages and
   error of that gap, in nanoseconds. The waiter keeps it. */
#define GAPS 8
typedef struct {
    int64_t arrived, late_by, gap, jitter, gaps[GAPS];
    int known;
    /* Whether its route wants rehearsals, is called for one, and has had one since the arrival. */
    bool rehearses, is_rehearsal, is_rehearsed;
    /* Of a ring: its reader's place at the last arrival, and the messages of the one before. */
    uint64_t position, batch;
} Rhythm;

typedef struct {
    PyObject_HEAD
    Slots *slots;
    PyObject *retained; /* mappings that a waiting thread may still be looking at */
    uint64_t position, missed, stuck_below;
    int64_t stuck_since, seen_empty;
    int tail_owner_up_to, hold_back;
    char skip_own, auto_commit, needs_fanout, lazy;
    uint64_t rehearsed_at; /* its position at the last rehearsal */
    int channel_count;
    uint64_t *channels[FANOUT_ENDS];
    Rhythm rhythm;
} Cursor;

extern PyTypeObject MemoryType, SlotsType, CursorType, WaiterType, BellType;

bool cursor_is_ready(Cursor *cursor, int64_t now);
void note_arrival(Rhythm *rhythm, int64_t time);
/* Until the next message may come, at the earliest. */
int64_t until_due(Rhythm *rhythm, int64_t now);
void note_position(Rhythm *rhythm, uint64_t position);
bool is_active(Rhythm *rhythm, int64_t now);
/* How long a source can be left. Sleeps end `lead` early, and none is shorter than `step`. */
int64_t patience(Rhythm *rhythm, int64_t now, int64_t lead, int64_t step);
void ring_bell(const void *bell, size_t events);
PyObject *hasten(PyObject *module, PyObject *thread);

static inline int64_t clock_ns(clockid_t clock) {
    struct timespec now;
    clock_gettime(clock, &now);
    return now.tv_sec * INT64_C(1000000000) + now.tv_nsec;
}

static inline void raise_to(uint64_t *word, uint64_t value) {
    uint64_t seen = LOAD(word);
    while (seen < value && !SWAP_IF(word, &seen, value)) {}
}
