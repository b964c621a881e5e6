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

enum { AWAKE, ASLEEP, RUNG };
/* What the kernel typically adds to a short sleep. */
#define OVERSLEEP 30000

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
    bool rung;
} Bell;

static void wake(Waiter *self) {
    if (__atomic_exchange_n(&self->state, RUNG, __ATOMIC_SEQ_CST) == ASLEEP)
        syscall(SYS_futex, &self->state, FUTEX_WAKE_PRIVATE, 1, NULL, NULL, 0);
}

void ring_bell(const void *bell, size_t events) {
    STORE(&((Bell *)bell)->rung, true);
    wake(((Bell *)bell)->waiter);
}

static void note_arrival(Cursor *cursor, int64_t now) {
    int64_t gap = now - cursor->arrived;
    cursor->arrived = now;
    if (gap == now) return;
    if (!cursor->gap) cursor->gap = gap;
    /* One long pause must not spoil the estimate for the burst that follows it. */
    int64_t error = LEAST(gap, 4 * cursor->gap) - cursor->gap;
    cursor->gap += error / 8;
    cursor->jitter += (llabs(error) - cursor->jitter) / 8;
}

static bool is_active(Cursor *cursor, int64_t now) {
    return !cursor->lazy && now - cursor->arrived < 4 * (cursor->gap + cursor->jitter);
}

static int64_t patience(Cursor *cursor, int64_t now, int64_t step) {
    int64_t until_due = cursor->arrived + cursor->gap - 2 * cursor->jitter - OVERSLEEP - now;
    int64_t overdue = -until_due - 4 * cursor->jitter;
    return MOST(MOST(until_due, step), MOST(cursor->jitter, 4 * overdue) / 16);
}

/* Fills `ready` and returns its length; if that is 0, `sleep` is how long to leave the rings. */
static Py_ssize_t scan(Waiter *self, PyObject *sources, Py_ssize_t *ready, int64_t *sleep) {
    Py_ssize_t found = 0;
    int64_t now = clock_ns(CLOCK_MONOTONIC), soonest = INT64_MAX;
    double per_ms = 0;
    for (Py_ssize_t i = 0; i < PyTuple_GET_SIZE(sources); i++) {
        PyObject *source = PyTuple_GET_ITEM(sources, i);
        if (Py_IS_TYPE(source, &BellType)) {
            bool *rung = &((Bell *)source)->rung;
            if (LOAD(rung) && __atomic_exchange_n(rung, false, __ATOMIC_SEQ_CST)) ready[found++] = i;
            continue;
        }
        Cursor *cursor = (Cursor *)source;
        soonest = LEAST(soonest, self->longest);
        if (cursor_is_ready(cursor, now)) {
            note_arrival(cursor, now);
            ready[found++] = i;
        } else if (is_active(cursor, now)) {
            soonest = LEAST(soonest, patience(cursor, now, self->shortest));
            per_ms += LEAST(1e6 / (cursor->gap + 1), 1.0);
        }
    }
    /* With many busy topics something is always due, so let one wake-up serve several. */
    int64_t crowded = per_ms > 1 ? self->crowding * LEAST(per_ms - 1, 2.0) : 0;
    *sleep = self->longest ? MOST(soonest, crowded) : 0;
    return found;
}

static Py_ssize_t wait_for(Waiter *self, PyObject *sources, Py_ssize_t *ready, int64_t timeout) {
    static _Thread_local bool precise;
    if (!precise) precise = prctl(PR_SET_TIMERSLACK, 1000) == 0;
    int64_t deadline = clock_ns(CLOCK_MONOTONIC) + timeout, sleep;
    for (;;) {
        __atomic_store_n(&self->state, AWAKE, __ATOMIC_SEQ_CST);
        Py_ssize_t found = scan(self, sources, ready, &sleep);
        int64_t left = deadline - clock_ns(CLOCK_MONOTONIC);
        if (__atomic_exchange_n(&self->interrupted, false, __ATOMIC_SEQ_CST) || found || left <= 0)
            return found;
        sleep = LEAST(sleep, left);
        struct timespec span = {sleep / 1000000000, sleep % 1000000000};
        uint32_t awake = AWAKE;
        if (sleep && SWAP_IF(&self->state, &awake, ASLEEP) &&
            syscall(SYS_futex, &self->state, FUTEX_WAIT_PRIVATE, ASLEEP, &span, NULL, 0) < 0 &&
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
    Py_TYPE(self)->tp_free(self);
}

static PyObject *bell_ring(Bell *self, PyObject *unused) {
    ring_bell(self, 1);
    Py_RETURN_NONE;
}

static PyMethodDef bell_methods[] = {{"ring", (PyCFunction)bell_ring, METH_NOARGS}, {NULL}};

PyTypeObject BellType = {
    PyVarObject_HEAD_INIT(NULL, 0).tp_name = "horus_bridge.shm._native.Bell",
    .tp_basicsize = sizeof(Bell),
    .tp_new = bell_new,
    .tp_dealloc = (destructor)bell_free,
    .tp_methods = bell_methods,
};
