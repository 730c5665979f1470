import java.io.BufferedReader;
import java.io.InputStreamReader;
import java.nio.charset.StandardCharsets;
import quickfix.*;

/**
 * QuickFIX/J initiators that obey lines on standard input, and print what happens to them.
 *
 * <p>"logon NAME PORT PASSWORD" opens a session, "send NAME 35=V|262=..." sends on it, and
 * "logout NAME" ends it. "skip NAME" and "forget NAME" lose a message, going out or coming in. Only
 * a message that passes the FIX 4.4 dictionary is printed as "in"; a failure shows as "reject".
 */
public class Client extends ApplicationAdapter {
    private final String password;

    Client(String password) {
        this.password = password;
    }

    public static void main(String[] arguments) throws Exception {
        var dictionary = new DataDictionary("FIX44.xml");
        var input = new BufferedReader(new InputStreamReader(System.in, StandardCharsets.UTF_8));
        for (String line; (line = input.readLine()) != null; ) {
            String[] words = line.split(" ", 3);
            var id = new SessionID("FIX.4.4", words[1], "STREAMER");
            var session = Session.lookupSession(id);
            switch (words[0]) {
                case "logon" -> logOn(id, words[2].split(" ")[0], words[2].split(" ")[1]);
                case "logout" -> session.logout();
                case "skip" -> session.setNextSenderMsgSeqNum(session.getExpectedSenderNum() + 1);
                case "forget" -> session.setNextTargetMsgSeqNum(session.getExpectedTargetNum() - 1);
                default -> {
                    var message = new Message();
                    String text = "8=FIX.4.4|9=0|" + words[2] + "|10=000|";
                    message.fromString(text.replace('|', '\001'), dictionary, false);
                    Session.sendToTarget(message, id);
                }
            }
        }
        System.exit(0);
    }

    static void logOn(SessionID id, String port, String password) throws ConfigError {
        var settings = new SessionSettings();
        String[] pairs = {
            "ConnectionType=initiator", "SocketConnectHost=127.0.0.1", "SocketConnectPort=" + port,
            "HeartBtInt=30", "LogonTimeout=90", "NonStopSession=Y", "ReconnectInterval=3600",
            "ResetOnLogon=Y", "UseDataDictionary=Y", "DataDictionary=FIX44.xml",
        };
        for (String pair : pairs) {
            settings.setString(id, pair.split("=")[0], pair.split("=")[1]);
        }
        var store = new MemoryStoreFactory();
        var logs = new SLF4JLogFactory(settings);
        new SocketInitiator(new Client(password), store, settings, logs, new DefaultMessageFactory())
                .start();
    }

    static void print(String event, SessionID id, Object message) {
        String text = message.toString().replace('\001', '|');
        System.out.println(event + " " + id.getSenderCompID() + " " + text);
    }

    @Override
    public void onLogon(SessionID id) {
        print("in", id, "35=A|");
    }

    @Override
    public void toAdmin(Message message, SessionID id) {
        if (message instanceof quickfix.fix44.Logon) {
            message.setString(quickfix.field.Password.FIELD, password);
        } else if (message instanceof quickfix.fix44.Reject) {
            print("reject", id, message);
        }
    }

    @Override
    public void toApp(Message message, SessionID id) {
        if (message instanceof quickfix.fix44.BusinessMessageReject) {
            print("reject", id, message);
        }
    }

    @Override
    public void fromAdmin(Message message, SessionID id) {
        if (!(message instanceof quickfix.fix44.Logon)) {
            print("in", id, message);
        }
    }

    @Override
    public void fromApp(Message message, SessionID id) {
        print("in", id, message);
    }
}
