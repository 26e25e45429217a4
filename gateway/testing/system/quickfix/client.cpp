// An order management system, as far as QuickFIX makes one: client SETTINGS PASSWORD
//
// Each line of standard input is a message to send, such as `35=D|11=a|55=DEMO`. Each line of
// standard output is `logon`, `logout`, or `in` or `out` and a message that QuickFIX has passed.
// It logs out and ends when its input does.

#include <quickfix/Application.h>
#include <quickfix/FileStore.h>
#include <quickfix/Session.h>
#include <quickfix/SocketInitiator.h>

#include <algorithm>
#include <iostream>
#include <mutex>
#include <sstream>
#include <string>

namespace {

class Oms : public FIX::NullApplication {
public:
  explicit Oms(std::string password) : password_(std::move(password)) {}

private:
  void onLogon(const FIX::SessionID&) override { say("logon"); }
  void onLogout(const FIX::SessionID&) override { say("logout"); }

  void toAdmin(FIX::Message& message, const FIX::SessionID&) override {
    say("out " + message.toString());
    if (message.getHeader().getField(FIX::FIELD::MsgType) == FIX::MsgType_Logon) {
      message.setField(FIX::Password(password_));
    }
  }

  void toApp(FIX::Message& message, const FIX::SessionID&) noexcept override {
    say("out " + message.toString());
  }

  void fromAdmin(const FIX::Message& message, const FIX::SessionID&) noexcept override {
    say("in " + message.toString());
  }

  void fromApp(const FIX::Message& message, const FIX::SessionID&) noexcept override {
    say("in " + message.toString());
  }

  void say(std::string line) {
    std::replace(line.begin(), line.end(), '\x01', '|');
    const std::lock_guard<std::mutex> turn(output_);
    std::cout << line << std::endl;
  }

  const std::string password_;
  std::mutex output_;
};

FIX::Message parse(const std::string& line) {
  FIX::Message message;
  std::istringstream fields(line);
  for (std::string tag, value; std::getline(fields, tag, '=') && std::getline(fields, value, '|');) {
    const int number = std::stoi(tag);
    FIX::FieldMap& body = message;
    (FIX::Message::isHeaderField(number) ? message.getHeader() : body).setField(number, value);
  }
  message.setField(FIX::TransactTime());
  return message;
}

}  // namespace

int main(int argc, char** argv) {
  if (argc != 3) {
    std::cerr << "usage: client SETTINGS PASSWORD\n";
    return 2;
  }
  // Reading must not flush the output, which QuickFIX's thread also writes.
  std::cin.tie(nullptr);
  const FIX::SessionSettings settings(argv[1]);
  Oms oms(argv[2]);
  FIX::FileStoreFactory store(settings);
  FIX::SocketInitiator initiator(oms, store, settings);
  initiator.start();
  for (std::string line; std::getline(std::cin, line);) {
    FIX::Message message = parse(line);
    FIX::Session::sendToTarget(message, *settings.getSessions().begin());
  }
  initiator.stop();
}
