/* The limit for a bridge in any language. It moves a stamp and any bulk data into a ready-made
   message, and converts, checks and counts nothing. native.py fills in the routes. */
#include <rcl/error_handling.h>
#include <rcl/rcl.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <time.h>

#define SECOND 1000000000
#define MUST(call) ((call) == RCL_RET_OK ? 0 : (fputs(#call " failed\n", stderr), exit(1), 0))
/* Offsets in a ring's header, and of the pool offset in a frame's descriptor. */
enum { HEAD = 64, TAIL = 128, TOTAL = 136, POOL_OFFSET = 16 };

typedef struct {
    const char *topic;
    const rosidl_message_type_support_t *type;
    uint8_t *ring, *pool, *slot, *cdr;
    size_t depth, capacity, stamps, stamp_stride, payloads, payload_stride, slot_size;
    size_t slot_stamp_at, cdr_size, cdr_stamp_at, bulk_at, bulk_size;
    void *endpoint;
    uint64_t position;
} Route;

static rcl_context_t context;
static rcl_node_t node;

static uint64_t *word(Route *route, size_t at) { return (uint64_t *)(route->ring + at); }

static uint64_t *sequence_of(Route *route, uint64_t position) {
    return word(route, route->stamps + position % route->capacity * route->stamp_stride);
}

static uint8_t *slot_of(Route *route, uint64_t position) {
    return route->ring + route->payloads + position % route->capacity * route->payload_stride;
}

static uint8_t *bulk_of(Route *route, uint8_t *slot) {
    return route->pool + *(uint64_t *)(slot + POOL_OFFSET);
}

void start(void) {
    rcl_init_options_t options = rcl_get_zero_initialized_init_options();
    rcl_node_options_t node_options = rcl_node_get_default_options();
    node_options.enable_rosout = false;
    MUST(rcl_init_options_init(&options, rcl_get_default_allocator()));
    MUST(rcl_init(0, NULL, &options, &context));
    MUST(rcl_node_init(&node, "native", "", &context, &node_options));
}

void advertise(Route *route) {
    rcl_publisher_options_t options = rcl_publisher_get_default_options();
    options.qos.depth = route->depth;
    route->endpoint = calloc(1, sizeof(rcl_publisher_t));
    MUST(rcl_publisher_init(route->endpoint, &node, route->type, route->topic, &options));
}

void subscribe(Route *route) {
    rcl_subscription_options_t options = rcl_subscription_get_default_options();
    options.qos.depth = route->depth;
    route->endpoint = calloc(1, sizeof(rcl_subscription_t));
    MUST(rcl_subscription_init(route->endpoint, &node, route->type, route->topic, &options));
}

static void publish_waiting(Route *route) {
    rcl_serialized_message_t message = {route->cdr, route->cdr_size, route->cdr_size};
    for (;;) {
        /* It is negative while the slot is being written. */
        int64_t sequence = __atomic_load_n(sequence_of(route, route->position), __ATOMIC_ACQUIRE);
        if (sequence <= (int64_t)route->position) return;
        uint8_t *slot = slot_of(route, route->position);
        uint64_t ns = *(uint64_t *)(slot + route->slot_stamp_at);
        uint32_t stamp[] = {ns / SECOND, ns % SECOND};
        memcpy(route->cdr + route->cdr_stamp_at, stamp, sizeof stamp);
        if (route->pool) memcpy(route->cdr + route->bulk_at, bulk_of(route, slot), route->bulk_size);
        route->position = sequence;
        __atomic_store_n(word(route, TAIL), sequence, __ATOMIC_RELEASE);
        /* An overloaded DDS refuses some, which then count as lost. */
        if (rcl_publish_serialized_message(route->endpoint, &message, NULL)) rcl_reset_error();
    }
}

/* One thread runs this for all routes to ROS. */
void poll_rings(Route *routes, size_t count, long sleep_ns) {
    prctl(PR_SET_TIMERSLACK, 1000);
    for (;; nanosleep(&(struct timespec){0, sleep_ns}, NULL))
        for (size_t index = 0; index < count; index++) publish_waiting(&routes[index]);
}

static void write_slot(Route *route, uint8_t *cdr) {
    uint32_t *stamp = (uint32_t *)(cdr + route->cdr_stamp_at);
    *(uint64_t *)(route->slot + route->slot_stamp_at) = (uint64_t)stamp[0] * SECOND + stamp[1];
    if (route->pool) memcpy(bulk_of(route, route->slot), cdr + route->bulk_at, route->bulk_size);
    uint64_t position = __atomic_fetch_add(word(route, HEAD), 1, __ATOMIC_SEQ_CST);
    memcpy(slot_of(route, position), route->slot, route->slot_size);
    __atomic_store_n(sequence_of(route, position), position + 1, __ATOMIC_RELEASE);
    __atomic_fetch_add(word(route, TOTAL), 1, __ATOMIC_SEQ_CST);
}

/* Each route to HORUS runs this on a thread of its own. */
void take_all(Route *route) {
    rcl_allocator_t allocator = rcl_get_default_allocator();
    rcl_wait_set_t waiting = rcl_get_zero_initialized_wait_set();
    rcl_serialized_message_t message = {.allocator = allocator};
    MUST(rcl_wait_set_init(&waiting, 1, 0, 0, 0, 0, 0, &context, allocator));
    for (;;) {
        MUST(rcl_wait_set_clear(&waiting));
        MUST(rcl_wait_set_add_subscription(&waiting, route->endpoint, NULL));
        if (rcl_wait(&waiting, -1) != RCL_RET_OK) continue;
        while (rcl_take_serialized_message(route->endpoint, &message, NULL, NULL) == RCL_RET_OK)
            write_slot(route, message.buffer);
    }
}
