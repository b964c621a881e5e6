/* Writing and reading ring slots. docs/protocol.md gives the steps. */
#include "native.h"

/* Offsets in the ring's header. */
enum { MODE = 21, HEAD = 64, SLOT_SIZE = 80, TAIL = 128, TOTAL = 136, SUBSCRIBERS = 196,
       LEASE_MS = 204, HEADER_SIZE = 640 };
/* Values of the mode byte. Any other is a queue. */
enum { BROADCAST = 6, FANOUT_ALIAS = 10, FANOUT = 11 };
/* What became of a put. */
enum { SENT = 1, FULL = 0, NEEDS_PYTHON = -1, OVERTAKEN = -2 };
/* Set in a slot's stamp while its payload is being copied. */
#define WRITING (UINT64_C(1) << 63)
/* In place of a length: the message is in a pool, and the slot says where. */
#define SPILL_MARKER UINT64_C(0xDEAD5911CAFEBABE)
#define SPILL_RECORD_SIZE 40
#define SECOND INT64_C(1000000000)
/* What HORUS takes a lease of 0 to mean. */
#define DEFAULT_LEASE_MS 5000
/* A fanout channel starts with its write count, and has its read count a cache line later. */
#define READ_COUNT_AT 64

#define U64(slots, offset) ((uint64_t *)((slots)->memory->base + (offset)))
#define U32(slots, offset) ((uint32_t *)((slots)->memory->base + (offset)))
#define INDEX(slots, position) ((position) & ((slots)->capacity - 1))
#define STAMP(slots, n) U64(slots, (slots)->stamps + INDEX(slots, n) * (slots)->stamp_stride)
#define PAYLOAD(slots, n) \
    ((slots)->memory->base + (slots)->payloads + INDEX(slots, n) * (slots)->payload_stride)
#define OWN(slots, n) ((uint64_t *)(slots)->own.buf + INDEX(slots, n))

static uint8_t mode_of(Slots *slots) { return LOAD(slots->memory->base + MODE); }

/* slot_size is 0 for fixed-size types, which have neither fanout nor growing slots. */
static bool in_fanout(Slots *slots) {
    return slots->slot_size && (mode_of(slots) == FANOUT || mode_of(slots) == FANOUT_ALIAS);
}

static bool has_grown(Slots *slots) {
    return slots->slot_size && LOAD(U32(slots, SLOT_SIZE)) != slots->slot_size;
}

static void renew_lease(Slots *slots) {
    if (slots->lease_at < HEADER_SIZE && slots->lease_at > 0 && slots->lease_at % 8 == 0) {
        int64_t now = clock_ns(CLOCK_MONOTONIC_COARSE);
        if (now - slots->renewed < SECOND) return;
        uint32_t lease = LOAD(U32(slots, LEASE_MS));
        STORE(U64(slots, slots->lease_at), now / 1000000 + (lease ? lease : DEFAULT_LEASE_MS));
        slots->renewed = now;
    }
}

static bool fits(Slots *slots, Py_ssize_t start, Py_ssize_t stride, Py_ssize_t length) {
    return start >= HEADER_SIZE && stride >= 0 && length >= 0 &&
           start + (__int128)stride * (slots->capacity - 1) + length <= slots->memory->size;
}

static PyObject *slots_new(PyTypeObject *type, PyObject *args, PyObject *keywords) {
    Slots *self = (Slots *)type->tp_alloc(type, 0);
    Memory *memory;
    if (!self) return NULL;
    self->keep_from = UINT64_MAX;
    if (PyArg_ParseTuple(args, "O!w*nnnnnnn", &MemoryType, &memory, &self->own, &self->capacity,
                         &self->stamps, &self->stamp_stride, &self->payloads,
                         &self->payload_stride, &self->room, &self->slot_size)) {
        self->memory = (Memory *)Py_NewRef(memory);
        if (self->capacity > 0 && !(self->capacity & (self->capacity - 1)) &&
            self->own.len / 8 >= self->capacity && (self->stamps | self->stamp_stride) % 8 == 0 &&
            (!self->slot_size || self->room >= SPILL_RECORD_SIZE) &&
            fits(self, self->stamps, self->stamp_stride, 8) &&
            fits(self, self->payloads, self->payload_stride, self->room))
            return (PyObject *)self;
        PyErr_SetString(PyExc_ValueError, "the ring does not fit its mapping");
    }
    Py_DECREF(self);
    return NULL;
}

static void slots_free(Slots *self) {
    PyBuffer_Release(&self->own);
    Py_XDECREF(self->memory);
    Py_TYPE(self)->tp_free(self);
}

/* Kept messages hold the tail back by half a ring at most, so that they never fill the queue. */
static void raise_tail(Slots *slots, uint64_t position) {
    bool is_kept = slots->keep_from < position &&
                   position - slots->keep_from <= (uint64_t)(slots->capacity + 1) / 2;
    raise_to(U64(slots, TAIL), is_kept ? slots->keep_from : position);
}

static int put(Slots *self, const uint8_t *data, Py_ssize_t length) {
    if (in_fanout(self) || has_grown(self)) return NEEDS_PYTHON;
    renew_lease(self);
    uint64_t position;
    bool is_queue = mode_of(self) != BROADCAST;
    if (!is_queue && !self->only_after) {
        position = ADD(U64(self, HEAD), 1);
    } else {
        do {
            uint64_t tail = LOAD(U64(self, TAIL));
            position = LOAD(U64(self, HEAD));
            if (self->only_after && position != self->only_after) return OVERTAKEN;
            if (is_queue && (int64_t)(position - tail) >= self->capacity) return FULL;
        } while (!SWAP_IF(U64(self, HEAD), &position, position + 1));
    }
    STORE(OWN(self, position), position + 1);
    STORE(STAMP(self, position), (position + 1) | WRITING);
    __atomic_thread_fence(__ATOMIC_RELEASE);
    memcpy(PAYLOAD(self, position), data, length);
    STORE(STAMP(self, position), position + 1);
    ADD(U64(self, TOTAL), 1);
    self->written = position + 1;
    self->sent++;
    if (self->only_after) self->only_after++;
    if (self->fresh_only && !LOAD(U32(self, SUBSCRIBERS))) raise_tail(self, position + 1);
    return SENT;
}

static PyObject *slots_put(Slots *self, PyObject *const *args, Py_ssize_t count) {
    Py_buffer data;
    Py_ssize_t start = count == 2 ? PyLong_AsSsize_t(args[1]) : 0;
    if (count < 1 || count > 2) return PyErr_Format(PyExc_TypeError, "expected 1 or 2 arguments");
    if (PyErr_Occurred() || PyObject_GetBuffer(args[0], &data, PyBUF_SIMPLE) < 0) return NULL;
    Py_ssize_t length = self->slot_size ? data.len - start : self->room;
    bool usable = start >= 0 && length >= 0 && length <= self->room && length <= data.len - start;
    int status = usable ? put(self, (uint8_t *)data.buf + start, length) : 0;
    PyBuffer_Release(&data);
    if (usable) return PyLong_FromLong(status);
    return PyErr_Format(PyExc_ValueError, "the payload does not match a slot of %zd", self->room);
}

/* A copy of a finished slot, or None if it is unfinished or changed under us. */
static PyObject *copy_slot(Slots *self, uint64_t position) {
    if (LOAD(STAMP(self, position)) != position + 1) Py_RETURN_NONE;
    uint64_t length = self->room;
    if (self->slot_size) {
        uint64_t claimed;
        memcpy(&claimed, PAYLOAD(self, position), 8);
        length = claimed == SPILL_MARKER ? SPILL_RECORD_SIZE : claimed <= length - 8 ? claimed + 8 : 8;
    }
    PyObject *copy = PyByteArray_FromStringAndSize((char *)PAYLOAD(self, position), length);
    __atomic_thread_fence(__ATOMIC_ACQUIRE);
    /* HORUS's queue writers do not set WRITING: only head shows that one has come round again. */
    if (copy && (LOAD(STAMP(self, position)) != position + 1 ||
                 LOAD(U64(self, HEAD)) - position > (uint64_t)self->capacity)) {
        Py_DECREF(copy);
        Py_RETURN_NONE;
    }
    return copy;
}

static PyObject *slots_peek(Slots *self, PyObject *position) {
    uint64_t number = PyLong_AsUnsignedLongLongMask(position);
    return PyErr_Occurred() ? NULL : copy_slot(self, number);
}

static PyMethodDef slots_methods[] = {
    {"put", (PyCFunction)slots_put, METH_FASTCALL},
    {"peek", (PyCFunction)slots_peek, METH_O},
    {NULL},
};
static PyMemberDef slots_members[] = {
    {"fresh_only", T_BOOL, offsetof(Slots, fresh_only)},
    {"lease_at", T_PYSSIZET, offsetof(Slots, lease_at)},
    {"written", T_ULONGLONG, offsetof(Slots, written)},
    {"sent", T_ULONGLONG, offsetof(Slots, sent)},
    {"keep_from", T_ULONGLONG, offsetof(Slots, keep_from)},
    {"only_after", T_ULONGLONG, offsetof(Slots, only_after)},
    {NULL},
};

PyTypeObject SlotsType = {
    PyVarObject_HEAD_INIT(NULL, 0).tp_name = "horus_bridge.shm._native.Slots",
    .tp_basicsize = sizeof(Slots),
    .tp_new = slots_new,
    .tp_dealloc = (destructor)slots_free,
    .tp_methods = slots_methods,
    .tp_members = slots_members,
};

static PyObject *cursor_new(PyTypeObject *type, PyObject *args, PyObject *keywords) {
    Slots *slots;
    unsigned long long position;
    if (!PyArg_ParseTuple(args, "O!K", &SlotsType, &slots, &position)) return NULL;
    Cursor *self = (Cursor *)type->tp_alloc(type, 0);
    if (!self) return NULL;
    self->slots = slots;
    self->position = position;
    self->tail_owner_up_to = -1;
    self->seen_empty = clock_ns(CLOCK_MONOTONIC);
    if (!(self->retained = Py_BuildValue("[O]", slots))) Py_CLEAR(self);
    return (PyObject *)self;
}

static void cursor_free(Cursor *self) {
    Py_XDECREF(self->retained);
    Py_TYPE(self)->tp_free(self);
}

static bool owns_tail(Cursor *self) {
    int64_t subscribers = LOAD(U32(self->slots, SUBSCRIBERS));
    return subscribers <= self->tail_owner_up_to && (!subscribers || mode_of(self->slots) != BROADCAST);
}

static void commit(Cursor *self) {
    if (owns_tail(self) && self->position >= (uint64_t)self->hold_back)
        raise_tail(self->slots, self->position - self->hold_back);
}

/* A writer that died between claim and stamp leaves a slot unfinished for good. */
static bool has_waited_out(Cursor *self, int64_t now) {
    return self->position < self->stuck_below && now - self->stuck_since >= SECOND;
}

static PyObject *next_slot(Cursor *self) {
    Slots *slots = self->slots;
    while (!has_grown(slots)) {
        uint64_t head = LOAD(U64(slots, HEAD)), position = self->position;
        int64_t behind = head - position;
        if (behind <= 0) {
            self->position = head;
            break;
        }
        if (behind > slots->capacity) {
            /* Half a ring back, as HORUS does, so that the writer does not lap us again at once. */
            self->position = head - (slots->capacity + 1) / 2;
            self->missed += self->position - position;
        } else if (self->skip_own && LOAD(OWN(slots, position)) == position + 1) {
            self->position++;
        } else {
            PyObject *copy = copy_slot(slots, position);
            if (copy != Py_None) {
                self->position += copy != NULL;
                return copy;
            }
            Py_DECREF(copy);
            if (LOAD(U64(slots, HEAD)) - position > (uint64_t)slots->capacity) continue;
            int64_t now = clock_ns(CLOCK_MONOTONIC);
            if (position >= self->stuck_below) {
                self->stuck_below = head;
                self->stuck_since = now;
            }
            if (!has_waited_out(self, now)) break;
            self->position++;
            self->missed++;
        }
    }
    Py_RETURN_NONE;
}

static PyObject *cursor_take(Cursor *self, PyObject *unused) {
    uint64_t before = self->position;
    PyObject *copy = next_slot(self);
    renew_lease(self->slots);
    if (self->auto_commit && self->position != before) commit(self);
    return copy;
}

bool cursor_is_ready(Cursor *self, int64_t now) {
    Slots *slots = LOAD(&self->slots);
    if (has_grown(slots) || (self->needs_fanout && in_fanout(slots))) return true;
    for (int i = 0; i < LOAD(&self->channel_count); i++)
        if (LOAD(self->channels[i]) != LOAD(self->channels[i] + READ_COUNT_AT / 8)) return true;
    uint64_t position = self->position, behind = LOAD(U64(slots, HEAD)) - position;
    if (!behind) {
        self->seen_empty = now;
        return false;
    }
    return position >= self->stuck_below || behind > (uint64_t)slots->capacity ||
           LOAD(STAMP(slots, position)) == position + 1 || has_waited_out(self, now);
}

static PyObject *cursor_commit(Cursor *self, PyObject *unused) {
    commit(self);
    Py_RETURN_NONE;
}

static PyObject *cursor_rewind_to(Cursor *self, PyObject *number) {
    uint64_t start = PyLong_AsUnsignedLongLong(number);
    if (PyErr_Occurred()) return NULL;
    if (start < self->position) self->position = start;
    Py_RETURN_NONE;
}

static PyObject *cursor_owns_tail(Cursor *self, PyObject *unused) {
    return PyBool_FromLong(owns_tail(self));
}

static PyObject *cursor_rebind(Cursor *self, PyObject *args) {
    Slots *slots;
    if (!PyArg_ParseTuple(args, "O!", &SlotsType, &slots)) return NULL;
    if (PyList_Append(self->retained, (PyObject *)slots) < 0) return NULL;
    STORE(&self->slots, slots);
    Py_RETURN_NONE;
}

static PyObject *cursor_watch_channel(Cursor *self, PyObject *args) {
    Memory *memory;
    Py_ssize_t offset;
    if (!PyArg_ParseTuple(args, "O!n", &MemoryType, &memory, &offset)) return NULL;
    if (self->channel_count == FANOUT_ENDS || offset < 0 || offset % 8 ||
        offset > memory->size - READ_COUNT_AT - 8)
        return PyErr_Format(PyExc_IndexError, "cannot watch a channel at %zd", offset);
    if (PyList_Append(self->retained, (PyObject *)memory) < 0) return NULL;
    self->channels[self->channel_count] = (uint64_t *)(memory->base + offset);
    STORE(&self->channel_count, self->channel_count + 1);
    Py_RETURN_NONE;
}

static PyMethodDef cursor_methods[] = {
    {"take", (PyCFunction)cursor_take, METH_NOARGS},
    {"commit", (PyCFunction)cursor_commit, METH_NOARGS},
    {"rewind_to", (PyCFunction)cursor_rewind_to, METH_O},
    {"owns_tail", (PyCFunction)cursor_owns_tail, METH_NOARGS},
    {"rebind", (PyCFunction)cursor_rebind, METH_VARARGS},
    {"watch_channel", (PyCFunction)cursor_watch_channel, METH_VARARGS},
    {NULL},
};
static PyMemberDef cursor_members[] = {
    {"position", T_ULONGLONG, offsetof(Cursor, position), READONLY},
    {"missed", T_ULONGLONG, offsetof(Cursor, missed), READONLY},
    {"seen_empty", T_LONGLONG, offsetof(Cursor, seen_empty), READONLY},
    {"tail_owner_up_to", T_INT, offsetof(Cursor, tail_owner_up_to)},
    {"hold_back", T_INT, offsetof(Cursor, hold_back)},
    {"skip_own", T_BOOL, offsetof(Cursor, skip_own)},
    {"auto_commit", T_BOOL, offsetof(Cursor, auto_commit)},
    {"needs_fanout", T_BOOL, offsetof(Cursor, needs_fanout)},
    {"lazy", T_BOOL, offsetof(Cursor, lazy)},
    {"rehearses", T_BOOL, offsetof(Cursor, rhythm.rehearses)},
    {"is_rehearsal", T_BOOL, offsetof(Cursor, rhythm.is_rehearsal), READONLY},
    {NULL},
};

PyTypeObject CursorType = {
    PyVarObject_HEAD_INIT(NULL, 0).tp_name = "horus_bridge.shm._native.Cursor",
    .tp_basicsize = sizeof(Cursor),
    .tp_new = cursor_new,
    .tp_dealloc = (destructor)cursor_free,
    .tp_methods = cursor_methods,
    .tp_members = cursor_members,
};
