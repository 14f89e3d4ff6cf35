import java.util.function.*;

/** Nested, local and anonymous classes, enums, records, initialisers and lambdas. */
public class Classes {
    static void show(String line) { System.out.println(line); }
    static String noted(String line) { show(line); return line; }
    static String joined(String... parts) { return parts.length + parts[0]; }
    static <T, R> R apply(T value, Function<? super T, ? extends R> function) { return function.apply(value); }

    static String early = noted("static field");
    static { noted("static block"); }
    String name = noted("field"), late;
    { noted("block " + late); }
    Supplier<String> later = () -> name + late;

    Classes() { this("default"); noted("outer constructor"); }
    Classes(String name) { late = name; }
    private String secret() { return "secret " + name; }

    class Inner {
        String name = "inner";
        class Deeper { String all() { return name + Classes.this.name + late + secret(); } }
    }
    class Child extends Inner { String name = "child"; String both() { return name + super.name; } }
    static class Stranger extends Inner { Stranger(Classes outer) { outer.super(); } }

    interface Greeter { String NAME = noted("constant"); String name(); default String greet() { return "hello " + name(); } }
    static class Loud implements Greeter {
        public String name() { return "loud"; }
        public String greet() { return Greeter.super.greet() + "!"; }
    }

    static abstract class Base<T> {
        final T value;
        protected String label = "base label";
        Base(T value) { this.value = value; show("base " + describe()); }
        abstract String describe();
    }

    enum Level {
        LOW(1), HIGH(9) { int weight() { return super.weight() * 2; } }, NONE;
        static final int COUNT = values().length;
        private final int weight;
        Level(int weight) { this.weight = weight; }
        Level() { this(0); }
        int weight() { return weight; }
    }

    record Pair<A>(A first, int second) {
        Pair { second *= 2; }
        Pair(A first) { this(first, 1); }
    }
    record Plain(String text, String... rest) { public String text() { return text + rest.length; } }

    String locals(String parameter) {
        final int constant = 4;
        var label = "local label";
        class Counter {
            int count;
            Counter() { this(constant); }
            Counter(int count) { this.count = count; }
            String text() { return count > 5 ? parameter + count + name : new Counter(count + 1).text(); }
            class Part { String text() { return label; } }
        }
        class Doubler extends Counter { String twice(String label) { return text() + label; } }
        Supplier<Counter> made = Counter::new, wrapped = () -> new Doubler();
        Base<String> base = new Base<>(label) {
            String describe() { return parameter + label + value + new Counter().new Part().text(); }
        };
        var anonymous = new Object() { int extra = constant + 1; };
        return made.get().text() + wrapped.get().count + new Doubler().twice("!") + base.describe() + base.value.length() + anonymous.extra;
    }

    Classes with(Greeter greeter) { show(greeter.greet()); return this; }

    public static void main(String[] arguments) {
        Classes outer = new Classes();
        show(outer.later.get() + outer.new Inner().new Deeper().all() + outer.new Child().both() + new Stranger(outer).new Deeper().all());
        show(new Loud().greet() + Greeter.NAME);
        for (Level level : Level.values()) show(level.name() + level.ordinal() + level.weight() + Level.COUNT);
        show(new Pair<>("pair").first().length() + " " + new Pair<>(1, 2).second() + new Plain("plain", "a", "b").text());
        show(outer.locals("parameter"));
        outer.with(new Loud() {}).with(new Greeter() { public String name() { return "second"; } }).with(() -> "lambda");
        int offset = 3;
        Function<Integer, Function<Integer, Integer>> add = a -> b -> a + b + offset;
        Supplier<String> bound = outer::secret;
        Function<Classes, String> unbound = Classes::secret;
        Function<String, Classes> constructor = Classes::new;
        BinaryOperator<String> gathered = Classes::joined;
        IntFunction<long[]> array = long[]::new;
        show(add.apply(1).apply(2) + bound.get() + unbound.apply(constructor.apply("made")) + gathered.apply("a", "b") + array.apply(2).length);
        show("" + apply(apply("text", text -> new Pair<>(text)), Pair::first).length());
        Runnable chosen = offset > 0 ? () -> noted("chosen") : (Runnable & java.io.Serializable) () -> {};
        chosen.run();
    }
}
