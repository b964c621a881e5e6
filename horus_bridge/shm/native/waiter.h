/* What waiters and their bells know of each other. */
#pragma once
#include "native.h"

#include <pthread.h>

/* A bell ends a sleep, unless it is the short one of a crowd. */
enum { AWAKE, ASLEEP, DEAF, RUNG };

typedef struct {
    PyObject_HEAD
    /* Tuples, replaced whole so that a wait in progress keeps its own. */
    PyObject *sources, *seniors, *juniors;
    /* Its sources while it sleeps, for a senior to poll. */
    PyObject *lent;
    pthread_mutex_t lending;
    int64_t shortest, longest, crowding, oversleep, scanned;
    int expected; /* active rings, each of which lengthens the shortest sleep */
    uint32_t state;
    bool interrupted, is_polling, is_quiet;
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

void wake(Waiter *waiter);
/* Whether it has rung since the last call. */
bool answer_bell(Bell *bell);
