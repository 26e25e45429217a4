// The trader that tests/clients/scenarios.rs describes.

#include <unistd.h>

#include "support.h"

static char cursor[POSTERN_CURSOR_MAX];

static void print(const postern_report *it) {
    char sentence[POSTERN_REASON_MAX];
    OK(postern_reason_text(it, sentence, sizeof sentence));
    CHECK(it->has_trade == (it->trade_qty != 0));
    printf("%u\t%" PRIu64 "\t%" PRIu64 "\t%u\t", it->kind, it->request, it->order, it->state);
    printf("%u\t%" PRIu64 "\t%" PRId64 "\t", it->side, it->qty, it->price);
    printf("%" PRIu64 "\t%" PRIu64 "\t%" PRIu64 "\t", it->filled, it->leaves, it->trade_id);
    printf("%" PRId64 "\t%" PRId64 "\t%u\t", it->trade_qty, it->trade_price, it->cause);
    printf("%u\t%u\t%" PRId64 "\t%u\t", it->order_type, it->tif, it->stop, it->display);
    printf("%u\t%d\t%" PRIu64 "\t", it->expiry, it->cancelling + 2 * it->replacing, it->venue_id);
    printf("%u\t%d\t%" PRIu64 "\t", it->motive, it->copy_of, it->time);
    printf("%s\t%s\t%s\n", it->instrument, it->account, sentence);
    fflush(stdout);
}

static void drain(postern_client *client) {
    int got;
    postern_report report = postern_report_init();
    while ((got = postern_wait(client, 2, &report)) > 0) print(&report);
    OK(got);
}

static void trade(postern_client *client, int resumed) {
    postern_terms resting = order(POSTERN_SIDE_BUY, 1995);
    postern_terms buy = order(POSTERN_SIDE_BUY, 2001), sell = order(POSTERN_SIDE_SELL, 1999);
    if (!resumed) OK(postern_send_as(client, 1, &resting));
    for (int rounds = 0; access("stop", F_OK) != 0; drain(client)) {
        if (postern_unanswered(client) >= 32) continue;
        CHECK(++rounds < 50000);
        OK(postern_send(client, &buy, NULL));
        OK(postern_send(client, &sell, NULL));
    }
}

int main(int argc, char **argv) {
    int replay = strcmp(argv[1], "replay") == 0;
    postern_options options = options_for(argv + 2, argc - 2);
    options.flags = replay ? POSTERN_REPLAY : 0;
    options.cursor = read_line("cursor", cursor, sizeof cursor);
    postern_client *client = attach(options);
    if (!replay) trade(client, options.cursor != NULL);
    while (postern_unanswered(client) != 0 || postern_is_attached(client) != 1) drain(client);

    OK(postern_cursor(client, cursor, sizeof cursor));
    postern_close(client);
    FILE *file = fopen("cursor", "w");
    CHECK(file && fputs(cursor, file) >= 0 && fclose(file) == 0);
    return 0;
}
