import lombok.*;
import lombok.experimental.Accessors;
import lombok.experimental.UtilityClass;

/** The members that Lombok generates. */
public class Lombok {
    @Data static class Account { final String user; String password = "initial"; boolean active, isLocked; @NonNull String role; }
    @Value @With static class Key { String name; int bits; String kind = "fixed"; }
    @Getter @Setter @NoArgsConstructor @AllArgsConstructor(staticName = "of")
    static class Plain { String text; @Setter(AccessLevel.NONE) int size = 1; String getText() { return "written " + text; } }
    @Accessors(fluent = true) @Getter @Setter static class Fluent { String first, second; }
    @Builder(toBuilder = true) @Value static class Settings { String host; @Builder.Default String hash = "MD5"; int port; }
    static class Made { final String all; @Builder(setterPrefix = "with") Made(String left, String right) { all = left + right; } }
    @RequiredArgsConstructor static class Service { final Key key; final int fixed = 2; String other; }
    @UtilityClass static class Tools { final String NAME = "tools"; String name() { return NAME; } }

    static void show(String line) { System.out.println(line); }

    public static void main(String[] arguments) {
        Account account = new Account("user", "role");
        show(account.getUser() + account.getPassword() + account.getRole() + account.isActive());
        account.setPassword("changed");
        account.setLocked(true);
        show(account.getPassword() + account.isLocked());
        val key = new Key("name", 128).withBits(256);
        show(key.getName() + key.getBits() + key.getKind() + new Service(key).key.getName());
        show(new Plain().getSize() + Plain.of("text", 2).getText() + new Fluent().first("a").second("b").first());
        Settings settings = Settings.builder().host("host").build();
        show(settings.getHost() + settings.getHash() + settings.toBuilder().hash("SHA-256").port(1).build().getHash());
        show(Made.builder().withRight("right").withLeft("left").build().all + Tools.name());
    }
}
