import java.io.Serializable;
import java.util.function.*;

public class Modern {
    @interface Value { int[] before() default {}; Deprecated nested() default @Deprecated; String value(); }
    enum Mode { A, B }
    record Pair(int left, String right) {}
    class Inner { Inner(int first, @Value("${inner}") String second) {} }

    static final String TEXT = "nul\0 and \uD83D\uDD11";
    static final long WIDE = 1L << 40;
    @Value(before = {1, 2}, nested = @Deprecated(since = "1"), value = "${key}") String key;

    static String concat(String mode, char letter, long count) {
        return "AES/" + mode + letter + "\u0001" + count;
    }

    void lambdas(String captured, long wide) {
        Supplier<String> lambda = () -> captured + wide;
        Function<String, StringBuilder> constructor = StringBuilder::new;
        IntSupplier serializable = (IntSupplier & Serializable) captured::length;
    }

    static int byType(Object subject) {
        return switch (subject) {
            case null -> 10;
            case String text -> 20;
            case int[] numbers -> 30;
            default -> 40;
        };
    }

    static int byConstant(Mode mode) {
        return switch (mode) {
            case B -> 10;
            case Mode other -> 20;
        };
    }

    static Object allocate() {
        return new StringBuilder(new byte[2][3].length);
    }
}
