/* A source that is not a ring: it wakes its waiter, and so needs no polling. */
#include "waiter.h"

void ring_bell(const void *bell, size_t events) {
    Bell *self = (Bell *)bell;
    ADD(&self->events, events);
    STORE(&self->rung, true);
    wake(LOAD(&self->waiter));
}

bool answer_bell(Bell *bell) {
    uint64_t *word = LOAD(&bell->word), value = word ? LOAD(word) : bell->seen;
    if (value != bell->seen) {
        bell->seen = value;
        return true;
    }
    return LOAD(&bell->rung) && __atomic_exchange_n(&bell->rung, false, __ATOMIC_SEQ_CST);
}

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
static PyMemberDef bell_members[] = {
    {"events", T_ULONGLONG, offsetof(Bell, events), READONLY},
    {"rehearses", T_BOOL, offsetof(Bell, rhythm.rehearses)},
    {"is_rehearsal", T_BOOL, offsetof(Bell, rhythm.is_rehearsal), READONLY},
    {NULL},
};

PyTypeObject BellType = {
    PyVarObject_HEAD_INIT(NULL, 0).tp_name = "horus_bridge.shm._native.Bell",
    .tp_basicsize = sizeof(Bell),
    .tp_new = bell_new,
    .tp_dealloc = (destructor)bell_free,
    .tp_methods = bell_methods,
    .tp_members = bell_members,
};
