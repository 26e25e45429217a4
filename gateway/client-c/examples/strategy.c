// Buys 100 DEMO, and follows the order to its end.

#include <inttypes.h>
#include <postern.h>
#include <stdio.h>

static int fail(const char *why) {
    fprintf(stderr, "%s\n", why);
    return 1;
}

static int trade(postern_client *client) {
    uint64_t id;
    postern_terms terms = postern_terms_init();
    terms.instrument = "DEMO";
    terms.side = POSTERN_SIDE_BUY;
    terms.qty = 100;
    if (postern_price_parse("20.01", &terms.price) < 0 || postern_send(client, &terms, &id) < 0)
        return fail(postern_last_error());

    int got;
    postern_report report = postern_report_init();
    while ((got = postern_wait(client, 5000, &report)) > 0) {
        printf("%s: order %" PRIu64 " is %s, %" PRIu64 " filled\n", postern_kind_name(report.kind),
               report.order, postern_state_name(report.state), report.filled);
        int live = report.state == POSTERN_STATE_PENDING || report.state == POSTERN_STATE_OPEN;
        if (report.order == id && !live) return 0;
    }
    return fail(got < 0 ? postern_last_error() : "the order is still open");
}

int main(int argc, char **argv) {
    if (argc < 2) return fail("usage: strategy DIR/data/a/client.sock...");
    postern_options options = postern_options_init();
    options.name = "strategy";
    options.sockets = (const char *const *)&argv[1];
    options.socket_count = (size_t)argc - 1;

    postern_client *client;
    if (postern_connect(&options, &client) < 0) return fail(postern_last_error());
    int status = trade(client);
    postern_close(client);
    return status;
}
