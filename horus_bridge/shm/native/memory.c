/* A shared mapping with bounds-checked atomics, and the module itself. */
#include "native.h"

#include <sys/mman.h>

static PyObject *memory_new(PyTypeObject *type, PyObject *args, PyObject *keywords) {
    int fd;
    Py_ssize_t size;
    if (!PyArg_ParseTuple(args, "in", &fd, &size)) return NULL;
    void *base = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);
    if (base == MAP_FAILED) return PyErr_SetFromErrno(PyExc_OSError);
    Memory *self = (Memory *)type->tp_alloc(type, 0);
    if (!self) {
        munmap(base, size);
        return NULL;
    }
    self->base = base;
    self->size = size;
    return (PyObject *)self;
}

static void memory_free(Memory *self) {
    munmap(self->base, self->size);
    Py_TYPE(self)->tp_free(self);
}

static int memory_buffer(Memory *self, Py_buffer *view, int flags) {
    return PyBuffer_FillInfo(view, (PyObject *)self, self->base, self->size, 0, flags);
}

/* Every atomic takes (offset, width, operands...). */
static void *word_at(Memory *self, PyObject *const *args, Py_ssize_t count, Py_ssize_t wanted,
                     uint64_t *numbers) {
    if (count != wanted) return PyErr_Format(PyExc_TypeError, "expected %zd arguments", wanted);
    for (Py_ssize_t i = 0; i < count; i++) numbers[i] = PyLong_AsUnsignedLongLongMask(args[i]);
    if (PyErr_Occurred()) return NULL;
    uint64_t offset = numbers[0], width = numbers[1], size = self->size;
    if ((width != 1 && width != 4 && width != 8) || offset % width || offset >= size ||
        width > size - offset)
        return PyErr_Format(PyExc_IndexError, "no aligned word of %R bytes at %R", args[1], args[0]);
    return self->base + offset;
}

#define ATOMIC(name, operands, statement)                                              \
    static PyObject *name(Memory *self, PyObject *const *args, Py_ssize_t count) {     \
        uint64_t n[4], result = 0;                                                     \
        void *at = word_at(self, args, count, 2 + operands, n);                        \
        if (!at) return NULL;                                                          \
        if (n[1] == 1) { typedef uint8_t Word; Word *word = at; statement; }           \
        else if (n[1] == 4) { typedef uint32_t Word; Word *word = at; statement; }     \
        else { typedef uint64_t Word; Word *word = at; statement; }                    \
        return PyLong_FromUnsignedLongLong(result);                                    \
    }
/* The fences order plain copies made from Python against these accesses, on ARM too. */
#define FENCE __atomic_thread_fence(__ATOMIC_SEQ_CST)

ATOMIC(memory_load, 0, __atomic_thread_fence(__ATOMIC_ACQUIRE); result = LOAD(word))
ATOMIC(memory_store, 1, STORE(word, (Word)n[2]); FENCE)
ATOMIC(memory_add, 1, result = ADD(word, (Word)n[2]))
ATOMIC(memory_set_bits, 1, result = __atomic_fetch_or(word, (Word)n[2], __ATOMIC_SEQ_CST))
ATOMIC(memory_clear_bits, 1, result = __atomic_fetch_and(word, ~(Word)n[2], __ATOMIC_SEQ_CST))
ATOMIC(memory_swap_if, 2, Word expected = n[2]; result = SWAP_IF(word, &expected, (Word)n[3]))

static PyMethodDef memory_methods[] = {
    {"load", (PyCFunction)memory_load, METH_FASTCALL},
    {"store", (PyCFunction)memory_store, METH_FASTCALL},
    {"add", (PyCFunction)memory_add, METH_FASTCALL},
    {"set_bits", (PyCFunction)memory_set_bits, METH_FASTCALL},
    {"clear_bits", (PyCFunction)memory_clear_bits, METH_FASTCALL},
    {"swap_if", (PyCFunction)memory_swap_if, METH_FASTCALL},
    {NULL},
};
static PyMemberDef memory_members[] = {{"size", T_PYSSIZET, offsetof(Memory, size), READONLY}, {NULL}};
static PyBufferProcs memory_buffers = {.bf_getbuffer = (getbufferproc)memory_buffer};

PyTypeObject MemoryType = {
    PyVarObject_HEAD_INIT(NULL, 0).tp_name = "horus_bridge.shm._native.Memory",
    .tp_basicsize = sizeof(Memory),
    .tp_new = memory_new,
    .tp_dealloc = (destructor)memory_free,
    .tp_methods = memory_methods,
    .tp_members = memory_members,
    .tp_as_buffer = &memory_buffers,
};

static PyMethodDef functions[] = {{"hasten", hasten, METH_O}, {NULL}};
static PyModuleDef definition = {PyModuleDef_HEAD_INIT, "_native", NULL, -1, functions};

PyMODINIT_FUNC PyInit__native(void) {
    PyTypeObject *types[] = {&MemoryType, &SlotsType, &CursorType, &WaiterType, &BellType};
    PyObject *module = PyModule_Create(&definition);
    for (size_t i = 0; module && i < sizeof types / sizeof *types; i++)
        if (PyModule_AddType(module, types[i]) < 0) Py_CLEAR(module);
    if (module && PyModule_AddObject(module, "RING_BELL", PyLong_FromVoidPtr(ring_bell)) < 0)
        Py_CLEAR(module);
    return module;
}
