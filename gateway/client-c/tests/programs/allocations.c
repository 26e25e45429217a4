// Counts the library's allocations, by standing in for glibc's allocator.

#include "support.h"

void *__libc_malloc(size_t size);
void *__libc_realloc(void *old, size_t size);
void *__libc_calloc(size_t count, size_t size);

static volatile int allocations;

void *malloc(size_t size) { return allocations++, __libc_malloc(size); }
void *realloc(void *old, size_t size) { return allocations++, __libc_realloc(old, size); }
void *calloc(size_t count, size_t size) { return allocations++, __libc_calloc(count, size); }

int main(int argc, char **argv) {
    postern_client *client = attach(options_for(argv + 1, argc - 1));
    postern_report report = postern_report_init();
    while (postern_is_attached(client) != 1) OK(postern_wait(client, 1, &report));
    CHECK(allocations > 0);
    allocations = 0;

    int64_t filled = 0;
    postern_terms buy = order(POSTERN_SIDE_BUY, 2001), refused = order(POSTERN_SIDE_BUY, 9900);
    buy.account = "FIRST";
    for (int round = 1; round <= 200; round++) {
        uint64_t id;
        OK(postern_send(client, &buy, &id));
        OK(postern_send(client, &refused, NULL));
        OK(postern_cancel(client, id, NULL));
        if (postern_poll(client, &report) == 1) filled += report.trade_qty;
        while (filled < round * (int64_t)buy.qty || postern_unanswered(client) != 0)
            filled += next(client).trade_qty;
    }
    printf("%" PRId64 " filled, %d allocations\n", filled, allocations);
    postern_close(client);
    return 0;
}
