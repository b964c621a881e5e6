/* Waits for many rings and bells at once, without the GIL.

   HORUS wakes nobody, so rings are polled. A wake-up costs about as much as relaying a message,
   so the waiter learns each topic's rhythm and polls closely only when a message is due.
   Between those times, one waiter of a team polls for the others. */
#include "waiter.h"

#include <linux/futex.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <unistd.h>

/* From this many messages in a millisecond, over all topics, they share wake-ups. */
#define CROWD 2.0
/* So do those of one ring, when they are fewer nanoseconds apart than this. */
#define TORRENT_GAP 100000
/* Below this many messages in a millisecond, caches go cold and there is time to warm them. */
#define QUIET 0.3
/* What a conversion takes with cold caches, in nanoseconds. */
#define REHEARSAL 150000
/* How long before a bell rings its publisher and DDS may need the core, in nanoseconds. */
#define DELIVERY 600000
/* The most, in nanoseconds, that is put down to the kernel's ending a sleep late. */
#define MOST_OVERSLEEP 150000
/* The shortest time slice that Linux grants, in nanoseconds. */
#define SHORTEST_SLICE 100000
/* How late the kernel may end a sleep, in nanoseconds. Its default is 50 times this. */
#define TIMER_SLACK 1000
/* While a senior polls for it, a waiter still looks for itself once in this many longest sleeps. */
#define TRUST 8
/* More topics than this make the shortest sleep no longer. */
#define MOST_STEPS 3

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

void wake(Waiter *self) {
    if (__atomic_exchange_n(&self->state, RUNG, __ATOMIC_SEQ_CST) == ASLEEP)
        syscall(SYS_futex, &self->state, FUTEX_WAKE_PRIVATE, 1, NULL, NULL, 0);
}

static bool has_news(PyObject *source, int64_t now) {
    if (Py_IS_TYPE(source, &CursorType)) return cursor_is_ready((Cursor *)source, now);
    uint64_t *word = LOAD(&((Bell *)source)->word);
    return word && LOAD(word) != ((Bell *)source)->seen;
}

static void poll_for(Waiter *junior, int64_t now) {
    if (!LOAD(&junior->lent) || pthread_mutex_trylock(&junior->lending)) return;
    bool is_wanted = false;
    for (Py_ssize_t i = 0; junior->lent && !is_wanted && i < PyTuple_GET_SIZE(junior->lent); i++)
        is_wanted = has_news(PyTuple_GET_ITEM(junior->lent, i), now);
    pthread_mutex_unlock(&junior->lending);
    if (is_wanted) wake(junior);
}

static void lend(Waiter *self, PyObject *sources) {
    pthread_mutex_lock(&self->lending);
    STORE(&self->lent, sources);
    pthread_mutex_unlock(&self->lending);
}

/* One call of `wait`. */
typedef struct {
    PyObject *sources, *seniors, *juniors;
    Py_ssize_t *ready, found;
    /* How long to leave the rings after a scan, and how long to leave everything. */
    int64_t sleep, pause;
    bool is_covered;
} Wait;

/* The shortest sleep for a ring whose message is due. */
static int64_t step(Waiter *self, Rhythm *rhythm) {
    bool is_torrent = rhythm->gap < TORRENT_GAP * (double)rhythm->batch;
    if (is_torrent && rhythm->gap < self->crowding * 2) return self->crowding / 2;
    /* The more topics, the less each one's wake-ups may cost. */
    return self->shortest * MOST(self->expected * self->expected, 1);
}

/* A message that came during a rehearsal was taken without our seeing it. */
static void end_rehearsal(Cursor *cursor, int64_t arrival) {
    if (cursor->position != cursor->rehearsed_at) note_arrival(&cursor->rhythm, arrival);
}

static bool awaits_rehearsal(Waiter *self, Rhythm *rhythm) {
    return rhythm->rehearses && self->is_quiet && !rhythm->is_rehearsed && rhythm->gap > 4 * REHEARSAL;
}

/* How long until a source's rehearsal. It calls the rehearsal when that is due. */
static int64_t plan_rehearsal(Waiter *self, Rhythm *rhythm, int64_t now) {
    int64_t until = until_due(rhythm, now) - self->oversleep - REHEARSAL;
    rhythm->is_rehearsal = rhythm->is_rehearsed = until < self->shortest;
    return MOST(until, 0);
}

/* How long to leave an active ring. */
static int64_t plan_for(Waiter *self, Cursor *cursor, int64_t now) {
    Rhythm *rhythm = &cursor->rhythm;
    int64_t lead = self->oversleep;
    if (awaits_rehearsal(self, rhythm)) {
        lead += REHEARSAL;
        plan_rehearsal(self, rhythm, now);
        cursor->rehearsed_at = cursor->position;
    }
    return patience(rhythm, now, lead, step(self, rhythm));
}

static void scan(Waiter *self, Wait *wait) {
    int64_t now = clock_ns(CLOCK_MONOTONIC), soonest = INT64_MAX;
    /* A message came some time since the last look. Erring early keeps the next look in time. */
    int64_t arrival = now - LEAST((now - self->scanned) / 2, MOST_OVERSLEEP);
    double per_ms = 0;
    bool is_polling = false;
    int expected = 0;
    for (Py_ssize_t i = 0; i < PyTuple_GET_SIZE(wait->sources); i++) {
        PyObject *source = PyTuple_GET_ITEM(wait->sources, i);
        Cursor *cursor = Py_IS_TYPE(source, &CursorType) ? (Cursor *)source : NULL;
        Rhythm *rhythm = cursor ? &cursor->rhythm : &((Bell *)source)->rhythm;
        if (cursor && rhythm->is_rehearsal) end_rehearsal(cursor, arrival);
        rhythm->is_rehearsal = false;
        bool has_come = cursor ? cursor_is_ready(cursor, now) : answer_bell((Bell *)source);
        if (has_come) {
            note_arrival(rhythm, cursor ? arrival : now);
            if (cursor) note_position(rhythm, cursor->position);
        }
        is_polling |= cursor || LOAD(&((Bell *)source)->word);
        if (is_active(rhythm, now) && !(cursor && cursor->lazy)) {
            if (cursor) {
                soonest = LEAST(soonest, plan_for(self, cursor, now));
                expected++;
            } else if (awaits_rehearsal(self, rhythm)) {
                int64_t until = plan_rehearsal(self, rhythm, now + DELIVERY);
                soonest = LEAST(soonest, until);
            }
            /* One topic alone is never a crowd. */
            per_ms += LEAST(1e6 / (rhythm->gap + 1), 1.0);
        }
        if (has_come) rhythm->is_rehearsal = false;
        if (has_come || rhythm->is_rehearsal) wait->ready[wait->found++] = i;
    }
    self->scanned = now;
    self->is_quiet = self->longest && per_ms < QUIET;
    self->expected = LEAST(expected, MOST_STEPS);
    wait->is_covered = false;
    for (Py_ssize_t i = 0; is_polling && i < PyTuple_GET_SIZE(wait->seniors); i++)
        wait->is_covered |= LOAD(&((Waiter *)PyTuple_GET_ITEM(wait->seniors, i))->is_polling);
    for (Py_ssize_t i = 0; i < PyTuple_GET_SIZE(wait->juniors); i++)
        poll_for((Waiter *)PyTuple_GET_ITEM(wait->juniors, i), now);
    STORE(&self->is_polling, is_polling);
    if (is_polling) soonest = LEAST(soonest, self->longest * (wait->is_covered ? TRUST : 1));
    /* With many busy topics something is always due, so let one wake-up serve several. The pause
       reaches its full length at twice a crowd. */
    bool is_crowd = self->longest && per_ms > CROWD;
    wait->pause = is_crowd ? self->crowding * LEAST(per_ms / CROWD / 2, 1.0) : 0;
    wait->sleep = self->longest ? MOST(soonest, wait->pause) : 0;
}

/* False if a signal ended it. */
static bool sleep_for(Waiter *self, Wait *wait, uint32_t state, int64_t sleep) {
    struct timespec span = {sleep / 1000000000, sleep % 1000000000};
    if (wait->is_covered && state == ASLEEP) lend(self, wait->sources);
    int64_t until = clock_ns(CLOCK_MONOTONIC) + sleep;
    int error = syscall(SYS_futex, &self->state, FUTEX_WAIT_PRIVATE, state, &span, NULL, 0) ? errno : 0;
    if (self->lent) lend(self, NULL);
    /* A core that has been idle for longer takes longer to wake. */
    if (error == ETIMEDOUT && sleep > MOST_OVERSLEEP) {
        int64_t late = LEAST(clock_ns(CLOCK_MONOTONIC) - until, MOST_OVERSLEEP);
        self->oversleep += (late - self->oversleep) / 8;
    }
    return error != EINTR;
}

static void wait_for(Waiter *self, Wait *wait, int64_t timeout) {
    static _Thread_local bool precise;
    if (!precise) precise = prctl(PR_SET_TIMERSLACK, TIMER_SLACK) == 0;
    int64_t deadline = clock_ns(CLOCK_MONOTONIC) + timeout;
    for (bool is_first = true;; is_first = false) {
        __atomic_store_n(&self->state, AWAKE, __ATOMIC_SEQ_CST);
        scan(self, wait);
        int64_t left = deadline - clock_ns(CLOCK_MONOTONIC);
        bool is_interrupted = __atomic_exchange_n(&self->interrupted, false, __ATOMIC_SEQ_CST);
        if (is_interrupted || wait->found || left <= 0) return;
        uint32_t awake = AWAKE, asleep = wait->pause && is_first ? DEAF : ASLEEP;
        int64_t sleep = LEAST(asleep == DEAF ? wait->pause : wait->sleep, left);
        if (sleep && SWAP_IF(&self->state, &awake, asleep) && !sleep_for(self, wait, asleep, sleep))
            return;
    }
}

static PyObject *waiter_wait(Waiter *self, PyObject *timeout) {
    double seconds = PyFloat_AsDouble(timeout);
    if (PyErr_Occurred()) return NULL;
    Py_ssize_t *ready = PyMem_New(Py_ssize_t, PyTuple_GET_SIZE(self->sources) + 1);
    if (!ready) return PyErr_NoMemory();
    Wait wait = {Py_NewRef(self->sources), Py_NewRef(self->seniors), Py_NewRef(self->juniors), ready};
    Py_BEGIN_ALLOW_THREADS
    wait_for(self, &wait, seconds > 0 ? LEAST(seconds, 3600) * 1e9 : 0);
    Py_END_ALLOW_THREADS
    PyObject *result = PyList_New(wait.found);
    for (Py_ssize_t i = 0; result && i < wait.found; i++)
        PyList_SET_ITEM(result, i, Py_NewRef(PyTuple_GET_ITEM(wait.sources, ready[i])));
    PyMem_Free(ready);
    Py_DECREF(wait.sources);
    Py_DECREF(wait.seniors);
    Py_DECREF(wait.juniors);
    return result;
}

static void interrupt(Waiter *self) {
    STORE(&self->interrupted, true);
    wake(self);
}

static bool are_waiters(PyObject *tuple) {
    for (Py_ssize_t i = 0; i < PyTuple_GET_SIZE(tuple); i++)
        if (!Py_IS_TYPE(PyTuple_GET_ITEM(tuple, i), &WaiterType)) return false;
    return true;
}

static PyObject *waiter_team_up(Waiter *self, PyObject *args) {
    PyObject *seniors, *juniors;
    if (!PyArg_ParseTuple(args, "O!O!", &PyTuple_Type, &seniors, &PyTuple_Type, &juniors)) return NULL;
    if (!are_waiters(seniors) || !are_waiters(juniors))
        return PyErr_Format(PyExc_TypeError, "a team has only waiters");
    Py_SETREF(self->seniors, Py_NewRef(seniors));
    Py_SETREF(self->juniors, Py_NewRef(juniors));
    interrupt(self);
    Py_RETURN_NONE;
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
    interrupt(self);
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
    self->seniors = PyTuple_New(0);
    self->juniors = PyTuple_New(0);
    pthread_mutex_init(&self->lending, NULL);
    return (PyObject *)self;
}

static void waiter_free(Waiter *self) {
    Py_XDECREF(self->sources);
    Py_XDECREF(self->seniors);
    Py_XDECREF(self->juniors);
    Py_TYPE(self)->tp_free(self);
}

static PyMethodDef waiter_methods[] = {
    {"wait", (PyCFunction)waiter_wait, METH_O},
    {"watch", (PyCFunction)waiter_watch, METH_O},
    {"team_up", (PyCFunction)waiter_team_up, METH_VARARGS},
    {NULL},
};

PyTypeObject WaiterType = {
    PyVarObject_HEAD_INIT(NULL, 0).tp_name = "horus_bridge.shm._native.Waiter",
    .tp_basicsize = sizeof(Waiter),
    .tp_new = waiter_new,
    .tp_dealloc = (destructor)waiter_free,
    .tp_methods = waiter_methods,
};
