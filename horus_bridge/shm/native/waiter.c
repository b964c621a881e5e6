/* Waits for many rings and bells at once, without the GIL.

   HORUS wakes nobody, so rings are polled. A wake-up costs about as much as relaying a message,
   so the waiter learns each topic's rhythm and polls closely only when a message is due. */
#include "native.h"

#include <linux/futex.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <unistd.h>

#define LEAST(a, b) ((a) < (b) ? (a) : (b))
#define MOST(a, b) ((a) > (b) ? (a) : (b))

/* A bell ends a sleep, unless it is the short one of a crowd. */
enum { AWAKE, ASLEEP, DEAF, RUNG };
/* From this many messages in a millisecond, over all topics, they share wake-ups. */
#define CROWD 2.0
/* The nanoseconds that the kernel typically adds to a short sleep. */
#define OVERSLEEP 30000
/* The shortest time slice that Linux grants, in nanoseconds. */
#define SHORTEST_SLICE 100000
/* How late the kernel may end a sleep, in nanoseconds. Its default is 50 times this. */
#define TIMER_SLACK 1000
/* Each new gap moves a rhythm's averages by one part in this many. */
#define SMOOTHING 8
/* A source that has missed this many of its gaps has fallen silent. */
#define SILENT_GAPS 4

typedef struct {
    PyObject_HEAD
    PyObject *sources; /* a tuple, replaced whole so that a wait in progress keeps its own */
    int64_t shortest, longest, crowding;
    uint32_t state;
    bool interrupted;
} Waiter;

/* Rung from any thread, with or without the GIL. */
typedef struct {
    PyObject_HEAD
    Waiter *waiter;
    Rhythm rhythm;
    uint64_t events;
    /* A word of shared memory that also rings it, by changing. */
    Memory *memory;
    uint64_t *word, seen;
    bool rung;
} Bell;

/* From Linux 6.12, a thread with a short time slice takes the core when it wakes. It needs no
   privilege and gets no larger share. */
PyObject *hasten(PyObject *module, PyObject *thread) {
    struct {
        uint32_t size, policy;
        uint64_t flags, nice_and_priority, slice, deadline, period;
    } scheduling;
    long id = PyLong_AsLong(thread);
    if (PyErr_Occurred()) return NULL;
    if (!syscall(SYS_sched_getattr, id, &scheduling, sizeof scheduling, 0) && !scheduling.policy) {
        scheduling.slice = SHORTEST_SLICE;
        syscall(SYS_sched_setattr, id, &scheduling, 0);
    }
    Py_RETURN_NONE;
}

static void wake(Waiter *self) {
    if (__atomic_exchange_n(&self->state, RUNG, __ATOMIC_SEQ_CST) == ASLEEP)
        syscall(SYS_futex, &self->state, FUTEX_WAKE_PRIVATE, 1, NULL, NULL, 0);
}

void ring_bell(const void *bell, size_t events) {
    Bell *self = (Bell *)bell;
    ADD(&self->events, events);
    STORE(&self->rung, true);
    wake(LOAD(&self->waiter));
}

static void note_arrival(Rhythm *rhythm, int64_t now) {
    int64_t gap = now - rhythm->arrived;
    rhythm->arrived = now;
    if (gap == now) return;
    if (!rhythm->gap) rhythm->gap = gap;
    /* One long pause must not spoil the estimate for the burst that follows it. */
    int64_t error = LEAST(gap, SILENT_GAPS * rhythm->gap) - rhythm->gap;
    rhythm->gap += error / SMOOTHING;
    rhythm->jitter += (llabs(error) - rhythm->jitter) / SMOOTHING;
}

static bool is_active(Rhythm *rhythm, int64_t now) {
    return now - rhythm->arrived < SILENT_GAPS * (rhythm->gap + rhythm->jitter);
}

/* How long a source can be left. It is due from two jitters before its next gap ends until two
   after. Before that, sleep until it is due. Meanwhile, look 16 times in each jitter. Afterwards,
   back off by a quarter of the lateness, since the message may never come. */
static int64_t patience(Rhythm *rhythm, int64_t now, int64_t step) {
    int64_t until_due = rhythm->arrived + rhythm->gap - 2 * rhythm->jitter - OVERSLEEP - now;
    int64_t overdue = -until_due - 4 * rhythm->jitter;
    return MOST(MOST(until_due, step), MOST(rhythm->jitter, 4 * overdue) / 16);
}

static bool answer(Bell *bell) {
    uint64_t *word = LOAD(&bell->word), value = word ? LOAD(word) : bell->seen;
    if (value != bell->seen) {
        bell->seen = value;
        return true;
    }
    return LOAD(&bell->rung) && __atomic_exchange_n(&bell->rung, false, __ATOMIC_SEQ_CST);
}

/* Fills `ready` and returns its length. `sleep` is how long to leave the rings after this, and
   `pause` how long to leave everything. */
static Py_ssize_t scan(Waiter *self, PyObject *sources, Py_ssize_t *ready, int64_t *sleep,
                       int64_t *pause) {
    Py_ssize_t found = 0;
    int64_t now = clock_ns(CLOCK_MONOTONIC), soonest = INT64_MAX;
    double per_ms = 0;
    for (Py_ssize_t i = 0; i < PyTuple_GET_SIZE(sources); i++) {
        PyObject *source = PyTuple_GET_ITEM(sources, i);
        Cursor *cursor = Py_IS_TYPE(source, &CursorType) ? (Cursor *)source : NULL;
        Rhythm *rhythm = cursor ? &cursor->rhythm : &((Bell *)source)->rhythm;
        if (cursor ? cursor_is_ready(cursor, now) : answer((Bell *)source)) {
            note_arrival(rhythm, now);
            ready[found++] = i;
        }
        if (cursor || LOAD(&((Bell *)source)->word)) soonest = LEAST(soonest, self->longest);
        if (is_active(rhythm, now) && !(cursor && cursor->lazy)) {
            if (cursor) soonest = LEAST(soonest, patience(rhythm, now, self->shortest));
            /* One topic alone is never a crowd. */
            per_ms += LEAST(1e6 / (rhythm->gap + 1), 1.0);
        }
    }
    /* With many busy topics something is always due, so let one wake-up serve several. The pause
       reaches its full length at twice a crowd. */
    *pause = self->longest && per_ms > CROWD ? self->crowding * LEAST(per_ms / CROWD / 2, 1.0) : 0;
    *sleep = self->longest ? MOST(soonest, *pause) : 0;
    return found;
}

static Py_ssize_t wait_for(Waiter *self, PyObject *sources, Py_ssize_t *ready, int64_t timeout) {
    static _Thread_local bool precise;
    if (!precise) precise = prctl(PR_SET_TIMERSLACK, TIMER_SLACK) == 0;
    int64_t deadline = clock_ns(CLOCK_MONOTONIC) + timeout, sleep, pause;
    for (bool is_first = true;; is_first = false) {
        __atomic_store_n(&self->state, AWAKE, __ATOMIC_SEQ_CST);
        Py_ssize_t found = scan(self, sources, ready, &sleep, &pause);
        int64_t left = deadline - clock_ns(CLOCK_MONOTONIC);
        if (__atomic_exchange_n(&self->interrupted, false, __ATOMIC_SEQ_CST) || found || left <= 0)
            return found;
        uint32_t awake = AWAKE, asleep = pause && is_first ? DEAF : ASLEEP;
        sleep = LEAST(asleep == DEAF ? pause : sleep, left);
        struct timespec span = {sleep / 1000000000, sleep % 1000000000};
        if (sleep && SWAP_IF(&self->state, &awake, asleep) &&
            syscall(SYS_futex, &self->state, FUTEX_WAIT_PRIVATE, asleep, &span, NULL, 0) < 0 &&
            errno == EINTR)
            return 0;
    }
}

static PyObject *waiter_wait(Waiter *self, PyObject *timeout) {
    double seconds = PyFloat_AsDouble(timeout);
    if (PyErr_Occurred()) return NULL;
    PyObject *sources = Py_NewRef(self->sources), *result = NULL;
    Py_ssize_t found, *ready = PyMem_New(Py_ssize_t, PyTuple_GET_SIZE(sources) + 1);
    if (ready) {
        Py_BEGIN_ALLOW_THREADS
        found = wait_for(self, sources, ready, seconds > 0 ? LEAST(seconds, 3600) * 1e9 : 0);
        Py_END_ALLOW_THREADS
        result = PyList_New(found);
        for (Py_ssize_t i = 0; result && i < found; i++)
            PyList_SET_ITEM(result, i, Py_NewRef(PyTuple_GET_ITEM(sources, ready[i])));
    }
    PyMem_Free(ready);
    Py_DECREF(sources);
    return ready ? result : PyErr_NoMemory();
}

static PyObject *waiter_watch(Waiter *self, PyObject *iterable) {
    PyObject *sources = PySequence_Tuple(iterable);
    for (Py_ssize_t i = 0; sources && i < PyTuple_GET_SIZE(sources); i++) {
        PyObject *source = PyTuple_GET_ITEM(sources, i);
        if (!Py_IS_TYPE(source, &CursorType) && !Py_IS_TYPE(source, &BellType)) {
            PyErr_SetString(PyExc_TypeError, "only cursors and bells can be watched");
            Py_CLEAR(sources);
        }
    }
    if (!sources) return NULL;
    Py_SETREF(self->sources, sources);
    STORE(&self->interrupted, true);
    wake(self);
    Py_RETURN_NONE;
}

static PyObject *waiter_new(PyTypeObject *type, PyObject *args, PyObject *keywords) {
    long long shortest, longest, crowding;
    if (!PyArg_ParseTuple(args, "LLL", &shortest, &longest, &crowding)) return NULL;
    Waiter *self = (Waiter *)type->tp_alloc(type, 0);
    if (!self) return NULL;
    self->shortest = shortest;
    self->longest = longest;
    self->crowding = crowding;
    self->sources = PyTuple_New(0);
    return (PyObject *)self;
}

static void waiter_free(Waiter *self) {
    Py_XDECREF(self->sources);
    Py_TYPE(self)->tp_free(self);
}

static PyMethodDef waiter_methods[] = {
    {"wait", (PyCFunction)waiter_wait, METH_O},
    {"watch", (PyCFunction)waiter_watch, METH_O},
    {NULL},
};

PyTypeObject WaiterType = {
    PyVarObject_HEAD_INIT(NULL, 0).tp_name = "horus_bridge.shm._native.Waiter",
    .tp_basicsize = sizeof(Waiter),
    .tp_new = waiter_new,
    .tp_dealloc = (destructor)waiter_free,
    .tp_methods = waiter_methods,
};

static PyObject *bell_new(PyTypeObject *type, PyObject *args, PyObject *keywords) {
    PyObject *waiter;
    if (!PyArg_ParseTuple(args, "O!", &WaiterType, &waiter)) return NULL;
    Bell *self = (Bell *)type->tp_alloc(type, 0);
    if (self) self->waiter = (Waiter *)Py_NewRef(waiter);
    return (PyObject *)self;
}

static void bell_free(Bell *self) {
    Py_XDECREF(self->waiter);
    Py_XDECREF(self->memory);
    Py_TYPE(self)->tp_free(self);
}

static PyObject *bell_ring(Bell *self, PyObject *unused) {
    ring_bell(self, 0);
    Py_RETURN_NONE;
}

/* Another thread may be ringing through the old waiter, which its RelayThread keeps alive. */
static PyObject *bell_move_to(Bell *self, PyObject *args) {
    Waiter *waiter, *old = self->waiter;
    if (!PyArg_ParseTuple(args, "O!", &WaiterType, &waiter)) return NULL;
    STORE(&self->waiter, (Waiter *)Py_NewRef(waiter));
    Py_DECREF(old);
    return bell_ring(self, NULL);
}

static PyObject *bell_watch(Bell *self, PyObject *args) {
    Memory *memory;
    Py_ssize_t offset;
    int wanted;
    if (!PyArg_ParseTuple(args, "O!np", &MemoryType, &memory, &offset, &wanted)) return NULL;
    /* The mapping is never replaced, since a waiting thread may be looking at it. */
    if ((self->memory && self->memory != memory) || offset < 0 || offset % 8 ||
        offset > memory->size - 8)
        return PyErr_Format(PyExc_IndexError, "cannot watch a word at %zd", offset);
    if (!self->memory) self->memory = (Memory *)Py_NewRef(memory);
    bool is_new = wanted && !self->word;
    STORE(&self->word, wanted ? (uint64_t *)(memory->base + offset) : NULL);
    if (is_new) ring_bell(self, 0);
    Py_RETURN_NONE;
}

static PyMethodDef bell_methods[] = {
    {"ring", (PyCFunction)bell_ring, METH_NOARGS},
    {"move_to", (PyCFunction)bell_move_to, METH_VARARGS},
    {"watch", (PyCFunction)bell_watch, METH_VARARGS},
    {NULL},
};
static PyMemberDef bell_members[] = {{"events", T_ULONGLONG, offsetof(Bell, events), READONLY}, {NULL}};

PyTypeObject BellType = {
    PyVarObject_HEAD_INIT(NULL, 0).tp_name = "horus_bridge.shm._native.Bell",
    .tp_basicsize = sizeof(Bell),
    .tp_new = bell_new,
    .tp_dealloc = (destructor)bell_free,
    .tp_methods = bell_methods,
    .tp_members = bell_members,
};
