/* The functions of kernel.Kernel, for Python. Each checks and copies its arguments, then works without the GIL. */
#define PY_SSIZE_T_CLEAN
#include <Python.h>

#include <stdlib.h>
#include <string.h>

#include "digests.h"
#include "field.h"

/* Winning the GIL back from a busy thread takes milliseconds, so work of a few microseconds keeps it. */
enum { LONG_INPUT = 4096 };

typedef struct {
    const Products *products;
} Settings;

static PyThreadState *release_gil_for(const Py_buffer *input)
{
    return input->len >= LONG_INPUT ? PyEval_SaveThread() : NULL;
}

static void retake_gil(PyThreadState *released)
{
    if (released)
        PyEval_RestoreThread(released);
}

static bool require(bool condition, const char *complaint)
{
    if (!condition)
        PyErr_SetString(PyExc_ValueError, complaint);
    return condition;
}

static PyObject *py_gost_absorb(PyObject *Py_UNUSED(module), PyObject *arguments)
{
    const uint8_t *dke, *before;
    Py_ssize_t dke_size, size;
    Py_buffer blocks;
    if (!PyArg_ParseTuple(arguments, "y#y#y*", &dke, &dke_size, &before, &size, &blocks))
        return NULL;
    PyObject *result = NULL;
    if (require(dke_size == GOST_DKE && size == GOST_STATE, "the S-boxes and the state take 64 bytes each")
        && require(blocks.len % GOST_BLOCK == 0, "the blocks are not whole")) {
        uint8_t state[GOST_STATE];
        memcpy(state, before, GOST_STATE);
        PyThreadState *released = release_gil_for(&blocks);
        gost_absorb(dke, state, blocks.buf, blocks.len / GOST_BLOCK);
        retake_gil(released);
        result = PyBytes_FromStringAndSize((char *)state, size);
    }
    PyBuffer_Release(&blocks);
    return result;
}

static bool copy_kupyna_state(uint8_t state[KUPYNA_WIDE], const uint8_t *given, Py_ssize_t size)
{
    if (!require(size == KUPYNA_NARROW || size == KUPYNA_WIDE, "the state takes 64 or 128 bytes"))
        return false;
    kupyna_prepare(); /* under the GIL */
    memcpy(state, given, size);
    return true;
}

static PyObject *py_kupyna_absorb(PyObject *Py_UNUSED(module), PyObject *arguments)
{
    const uint8_t *before;
    Py_ssize_t size;
    Py_buffer blocks;
    if (!PyArg_ParseTuple(arguments, "y#y*", &before, &size, &blocks))
        return NULL;
    PyObject *result = NULL;
    uint8_t state[KUPYNA_WIDE];
    if (copy_kupyna_state(state, before, size) && require(blocks.len % size == 0, "the blocks are not whole")) {
        PyThreadState *released = release_gil_for(&blocks);
        kupyna_absorb(state, size, blocks.buf, blocks.len / size);
        retake_gil(released);
        result = PyBytes_FromStringAndSize((char *)state, size);
    }
    PyBuffer_Release(&blocks);
    return result;
}

static PyObject *py_kupyna_finish(PyObject *Py_UNUSED(module), PyObject *arguments)
{
    const uint8_t *before;
    Py_ssize_t size;
    uint8_t state[KUPYNA_WIDE];
    if (!PyArg_ParseTuple(arguments, "y#", &before, &size) || !copy_kupyna_state(state, before, size))
        return NULL;
    kupyna_finish(state, size);
    return PyBytes_FromStringAndSize((char *)state, size);
}

/* A converter for "O&". It calls int's own to_bytes, since a subclass's might give any length. */
static int from_int(PyObject *number, void *element)
{
    PyObject *bytes = PyObject_CallMethod((PyObject *)&PyLong_Type, "to_bytes", "Ois", number, 8 * WORDS, "little");
    if (!bytes)
        return 0;
    load_words(((Element *)element)->word, (uint8_t *)PyBytes_AsString(bytes), WORDS);
    Py_DECREF(bytes);
    return 1;
}

static PyObject *to_int(void *element)
{
    uint8_t bytes[8 * WORDS];
    store_words(bytes, ((Element *)element)->word, WORDS);
    return PyObject_CallMethod((PyObject *)&PyLong_Type, "from_bytes", "y#s", bytes, (Py_ssize_t)sizeof bytes, "little");
}

/* Sets up the field, and checks that a and b belong to it. */
static bool open_field(PyObject *module, Field *field, const Element *polynomial, const Element *a, const Element *b)
{
    const Settings *settings = PyModule_GetState(module);
    return require(field_init(field, polynomial, settings->products), "the polynomial is not of the standard's kind")
           && require(bit_length(a) <= field->m && bit_length(b) <= field->m, "an element is outside the field");
}

static PyObject *py_field_product(PyObject *module, PyObject *arguments)
{
    Field field;
    Element polynomial, a, b;
    if (!PyArg_ParseTuple(arguments, "O&O&O&", from_int, &polynomial, from_int, &a, from_int, &b)
        || !open_field(module, &field, &polynomial, &a, &b))
        return NULL;
    field.products.multiply(&field, &a, &a, &b);
    return to_int(&a);
}

static PyObject *apply(Element function(const Field *, const Element *), PyObject *module, PyObject *arguments)
{
    Field field;
    Element polynomial, a;
    if (!PyArg_ParseTuple(arguments, "O&O&", from_int, &polynomial, from_int, &a)
        || !open_field(module, &field, &polynomial, &a, &a))
        return NULL;
    a = function(&field, &a);
    return to_int(&a);
}

static PyObject *py_field_inverse(PyObject *module, PyObject *arguments)
{
    return apply(field_inverse, module, arguments);
}

static PyObject *py_half_trace(PyObject *module, PyObject *arguments)
{
    return apply(field_half_trace, module, arguments);
}

static PyObject *py_ladder(PyObject *module, PyObject *arguments)
{
    Field field;
    Element polynomial, b, k, x;
    Fraction out[2];
    if (!PyArg_ParseTuple(arguments, "O&O&O&O&", from_int, &polynomial, from_int, &b, from_int, &k, from_int, &x)
        || !open_field(module, &field, &polynomial, &b, &x))
        return NULL;
    Py_BEGIN_ALLOW_THREADS
    field_ladder(&field, &b, &k, &x, out);
    Py_END_ALLOW_THREADS
    return Py_BuildValue("O&O&O&O&", to_int, &out[0].x, to_int, &out[0].z, to_int, &out[1].x, to_int, &out[1].z);
}

static PyMethodDef functions[] = {
    {"gost_absorb", py_gost_absorb, METH_VARARGS, NULL},
    {"kupyna_absorb", py_kupyna_absorb, METH_VARARGS, NULL},
    {"kupyna_finish", py_kupyna_finish, METH_VARARGS, NULL},
    {"field_product", py_field_product, METH_VARARGS, NULL},
    {"field_inverse", py_field_inverse, METH_VARARGS, NULL},
    {"half_trace", py_half_trace, METH_VARARGS, NULL},
    {"ladder", py_ladder, METH_VARARGS, NULL},
    {0},
};

/* So that the fallbacks can be tested, SIGNBRIDGE_ARITHMETIC=portable leaves the CPU's own instructions unused,
   and SIGNBRIDGE_ARITHMETIC=python refuses the import, as if there had been no compiler. */
static int configure(PyObject *module)
{
    Settings *settings = PyModule_GetState(module);
    const char *choice = getenv("SIGNBRIDGE_ARITHMETIC");
    if (choice && strcmp(choice, "python") == 0) {
        PyErr_SetString(PyExc_ImportError, "SIGNBRIDGE_ARITHMETIC asks for the twin in Python");
        return -1;
    }
    settings->products = choice && strcmp(choice, "portable") == 0 ? &PORTABLE_PRODUCTS : products_for_this_cpu();
    return PyModule_AddObjectRef(module, "IS_PORTABLE", settings->products == &PORTABLE_PRODUCTS ? Py_True : Py_False);
}

static PyModuleDef_Slot slots[] = {{Py_mod_exec, configure}, {0}};

static PyModuleDef definition = {
    PyModuleDef_HEAD_INIT, .m_name = "_native", .m_size = sizeof(Settings), .m_methods = functions, .m_slots = slots,
};

PyMODINIT_FUNC PyInit__native(void)
{
    return PyModuleDef_Init(&definition);
}
