/* Predicts a source's next message from its last few. All times are in nanoseconds.

   It uses medians, so that one late message changes nothing and a new rate is learnt in five. */
#include "native.h"

/* A source that has missed this many of its gaps has fallen silent. */
#define SILENT_GAPS 4
/* While a message is due, look this often in each jitter. */
#define LOOKS 8
/* A source whose jitter is over this part of its gap is no timer, and a few gaps say little of
   its next. Watch it for this many more jitters on each side, up to half a gap. */
#define UNEVEN 16
#define MORE_JITTERS 4

static int64_t median(int64_t *values, int count) {
    for (int i = 1; i < count; i++) {
        int64_t value = values[i];
        int j = i;
        for (; j && values[j - 1] > value; j--) values[j] = values[j - 1];
        values[j] = value;
    }
    return (values[(count - 1) / 2] + values[count / 2]) / 2;
}

void note_arrival(Rhythm *self, int64_t time) {
    int64_t before = self->arrived, values[GAPS];
    self->arrived = time;
    self->is_rehearsed = false;
    if (!before) return;
    memmove(self->gaps + 1, self->gaps, (GAPS - 1) * sizeof *self->gaps);
    self->gaps[0] = MOST(time - before, 0);
    int count = self->known = LEAST(self->known + 1, GAPS);
    memcpy(values, self->gaps, sizeof values);
    self->gap = median(values, count);
    for (int i = 0; i < count; i++) values[i] = llabs(values[i] - self->gap);
    self->jitter = median(values, count);
    /* A timer keeps its phase, so the message after a late one comes early. */
    int64_t late_by = self->gaps[0] - self->gap;
    if (count > 1) late_by = MOST(late_by, late_by + self->gaps[1] - self->gap);
    self->late_by = late_by < self->gap ? MOST(late_by, 0) : 0;
}

void note_position(Rhythm *self, uint64_t position) {
    self->batch = position - self->position;
    self->position = position;
}

int64_t until_due(Rhythm *self, int64_t now) {
    return self->arrived + self->gap - self->late_by - self->jitter - now;
}

bool is_active(Rhythm *self, int64_t now) {
    return now - self->arrived < SILENT_GAPS * (self->gap + self->jitter);
}

/* Sleep until a jitter before a time, and look closely until two after. Then back off by a
   quarter of the lateness, since the message may never come. */
static int64_t patience_for(int64_t until, int64_t jitter, int64_t lead, int64_t step) {
    int64_t overdue = -until - 2 * jitter;
    return MOST(MOST(until - jitter - lead, step), MOST(jitter / LOOKS, overdue / 4));
}

int64_t patience(Rhythm *self, int64_t now, int64_t lead, int64_t step) {
    int64_t until = self->arrived + self->gap - now;
    if (self->jitter > self->gap / UNEVEN) {
        int64_t margin = LEAST(MORE_JITTERS * self->jitter, self->gap / 2);
        until -= until > 0 ? LEAST(until, margin) : MOST(until, -margin);
    }
    return LEAST(patience_for(until, self->jitter, lead, step),
                 patience_for(until - self->late_by, self->jitter, lead, step));
}
