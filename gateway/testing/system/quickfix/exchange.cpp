// QuickFIX as B3: it validates every message against a dictionary, and answers orders.
//
// usage: exchange DICTIONARY
//
// It prints "port N", and then each message as "in ..." or "out ...", with | for SOH. An order above
// 20.00 fills at once, a lot at a time. Any other rests.

#include <arpa/inet.h>
#include <quickfix/Application.h>
#include <quickfix/MessageStore.h>
#include <quickfix/Session.h>
#include <quickfix/SessionFactory.h>
#include <quickfix/ThreadedSocketConnection.h>

#include <algorithm>
#include <csignal>
#include <iostream>
#include <map>
#include <string>

namespace {

namespace tag = FIX::FIELD;

const FIX::SessionID SESSION("FIX.4.4", "B3", "B3-FIX");

void print(const std::string& label, std::string text) {
    std::replace(text.begin(), text.end(), '\x01', '|');
    std::cout << label + " " + text + "\n" << std::flush;
}

struct Printer : FIX::NullLog, FIX::LogFactory {
    void onIncoming(const std::string& text) override { print("in", text); }
    void onOutgoing(const std::string& text) override { print("out", text); }
    void onEvent(const std::string& text) override { print("event", text); }
    FIX::Log* create() override { return this; }
    FIX::Log* create(const FIX::SessionID&) override { return this; }
    void destroy(FIX::Log*) override {}
};

using Fields = std::map<int, std::string>;

void send(const std::string& type, const Fields& fields) {
    FIX::Message message;
    message.getHeader().setField(tag::MsgType, type);
    for (const auto& field : fields) message.setField(field.first, field.second);
    FIX::Session::sendToTarget(message, SESSION);
}

struct Order {
    int id = 0, qty = 0, filled = 0;
    // What each report repeats of the last request.
    Fields echo;

    void take(const FIX::Message& request) {
        for (int repeated : {tag::ClOrdID, tag::Symbol, tag::Side, tag::OrderQty, tag::Price,
                             tag::TimeInForce}) {
            if (request.isSetField(repeated)) echo[repeated] = request.getField(repeated);
        }
        qty = std::stoi(echo[tag::OrderQty]);
    }
};

class Exchange : public FIX::NullApplication {
    // By their latest ClOrdID.
    std::map<std::string, Order> resting;
    int last_id = 0;

    void report(const Order& order, const char* type, const char* status, Fields more = {}) {
        const int leaves = *status == '4' ? 0 : order.qty - order.filled;
        more.insert(order.echo.begin(), order.echo.end());
        more.insert({{tag::OrderID, std::to_string(order.id)},
                     {tag::ExecID, std::to_string(++last_id)},
                     {tag::ExecType, type},
                     {tag::OrdStatus, status},
                     {tag::LeavesQty, std::to_string(leaves)},
                     {tag::CumQty, std::to_string(order.filled)},
                     {tag::AvgPx, "0"}});
        send("8", more);
    }

    void enter(const FIX::Message& request) {
        Order order;
        order.id = ++last_id;
        order.take(request);
        report(order, "0", "0");
        const std::string price = request.getField(tag::Price);
        if (std::stod(price) <= 20) {
            resting[request.getField(tag::ClOrdID)] = order;
            return;
        }
        while (order.filled < order.qty) {
            const char* status = ++order.filled == order.qty ? "2" : "1";
            report(order, "F", status, {{tag::LastQty, "1"}, {tag::LastPx, price}});
        }
    }

    void change(const FIX::Message& request, bool cancels) {
        const std::string previous = request.getField(tag::OrigClOrdID);
        const auto found = resting.find(previous);
        if (found == resting.end()) throw FIX::IncorrectTagValue(tag::OrigClOrdID);
        Order order = found->second;
        resting.erase(found);
        order.take(request);
        report(order, cancels ? "4" : "5", cancels ? "4" : "0", {{tag::OrigClOrdID, previous}});
        if (!cancels) resting[request.getField(tag::ClOrdID)] = order;
    }

    void cancel_all(const FIX::Message& request) {
        send("BZ", {{tag::ClOrdID, request.getField(tag::ClOrdID)},
                    {tag::MassActionReportID, std::to_string(++last_id)},
                    {tag::MassActionType, request.getField(tag::MassActionType)},
                    {tag::MassActionResponse, "1"},
                    {tag::TransactTime, request.getField(tag::TransactTime)}});
        // A TestRequest with no id, so that the gateway's Reject is validated too.
        send("1", {});
        // Like B3's, it spares the orders that outlast the day.
        for (auto order = resting.begin(); order != resting.end();) {
            if (order->second.echo.at(tag::TimeInForce) != "0") {
                ++order;
                continue;
            }
            report(order->second, "4", "4", {{tag::ExecRestatementReason, "202"}});
            order = resting.erase(order);
        }
    }

    // Only a message that has passed validation gets to either of these.
    void fromAdmin(const FIX::Message& message, const FIX::SessionID&) noexcept override {
        print("valid", message.toString());
    }

    void fromApp(const FIX::Message& request, const FIX::SessionID&) throw(
        FIX::FieldNotFound, FIX::IncorrectTagValue, FIX::UnsupportedMessageType) override {
        print("valid", request.toString());
        const std::string type = request.getHeader().getField(tag::MsgType);
        if (type == "D") return enter(request);
        if (type == "F" || type == "G") return change(request, type == "F");
        if (type == "CA") return cancel_all(request);
        throw FIX::UnsupportedMessageType();
    }
};

// QuickFIX's own acceptors would listen on every address.
int listen_on_loopback() {
    sockaddr_in address{};
    address.sin_family = AF_INET;
    address.sin_addr.s_addr = htonl(INADDR_LOOPBACK);
    socklen_t size = sizeof address;
    auto* generic = reinterpret_cast<sockaddr*>(&address);
    const int listener = socket(AF_INET, SOCK_STREAM, 0);
    if (bind(listener, generic, size) || listen(listener, 8) ||
        getsockname(listener, generic, &size)) {
        throw std::runtime_error("cannot listen on loopback");
    }
    print("port", std::to_string(ntohs(address.sin_port)));
    return listener;
}

// A session that began an hour ago, so that midnight does not reset it.
FIX::Dictionary settings(const char* dictionary) {
    FIX::UtcTimeOnly start;
    start += 23 * 3600;
    FIX::UtcTimeOnly end = start;
    end += 12 * 3600;
    FIX::Dictionary settings;
    settings.setString(FIX::CONNECTION_TYPE, "acceptor");
    settings.setString(FIX::START_TIME, FIX::UtcTimeOnlyConvertor::convert(start));
    settings.setString(FIX::END_TIME, FIX::UtcTimeOnlyConvertor::convert(end));
    settings.setString(FIX::DATA_DICTIONARY, dictionary);
    for (const char* check : {FIX::USE_DATA_DICTIONARY, FIX::VALIDATE_USER_DEFINED_FIELDS,
                              FIX::VALIDATE_FIELDS_OUT_OF_ORDER, FIX::VALIDATE_FIELDS_HAVE_VALUES,
                              FIX::VALIDATE_LENGTH_AND_CHECKSUM, FIX::CHECK_LATENCY}) {
        settings.setBool(check, true);
    }
    return settings;
}

}  // namespace

int main(int count, char** arguments) {
    if (count != 2) {
        std::cerr << "usage: exchange DICTIONARY\n";
        return 2;
    }
    std::signal(SIGPIPE, SIG_IGN);
    Exchange exchange;
    Printer printer;
    FIX::MemoryStoreFactory store;
    FIX::SessionFactory factory(exchange, store, &printer);
    factory.create(SESSION, settings(arguments[1]));
    const int listener = listen_on_loopback();
    for (int socket; (socket = accept(listener, nullptr, nullptr)) >= 0;) {
        FIX::ThreadedSocketConnection connection(socket, {SESSION}, &printer);
        while (connection.read()) {
        }
    }
    return 1;
}
