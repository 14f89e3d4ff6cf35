import module java.base;

/** Switch and record patterns, unnamed variables, module imports and statements before `super`. */
public class Patterns {
    sealed interface Shape permits Circle, Box, Kind, Open {}
    record Circle(int radius) implements Shape {}
    record Box<T>(T content, Shape next) implements Shape {}
    enum Kind implements Shape { SMALL, LARGE }
    static non-sealed class Open implements Shape {}
    static String text = "field";

    static String describe(Shape shape) {
        return switch (shape) {
            case null -> "nothing";
            case Circle(int radius) when radius > 9 -> "large " + radius;
            case Circle circle -> "circle " + circle.radius();
            case Box(String text, Circle(var radius)) when text.length() > 1 -> text + radius;
            case Box<?>(_, Shape next) -> text + " then " + describe(next);
            case Kind.SMALL -> "small";
            case Kind _, Open _ -> "other";
        };
    }

    static class Named { final String name; Named(String name) { this.name = name; } }
    static class Checked extends Named {
        String later = "initialised";
        Checked(int size) {
            String name = size > 0 ? "positive" : "other";
            super(name);
            later += size;
        }
    }

    public static void main(String[] arguments) {
        System.out.println(describe(null)); // prints: nothing
        System.out.println(describe(new Circle(10))); // prints: large 10
        System.out.println(describe(new Circle(1))); // prints: circle 1
        System.out.println(describe(new Box<>("text", new Circle(2)))); // prints: text2
        System.out.println(describe(new Box<>("t", null))); // prints: field then nothing
        System.out.println(describe(Kind.SMALL) + describe(Kind.LARGE) + describe(new Open())); // prints: smallotherother
        Object value = new Box<>(3, Kind.SMALL);
        if (value instanceof Box(Integer number, _)) System.out.println(number + 1); // prints: 4
        switch ("word") {
            case String word when word.length() > 9: System.out.println("long"); break;
            case null, default: System.out.println("default"); // prints: default
        }
        BiFunction<String, String, String> second = (_, it) -> it;
        System.out.println(second.apply("a", new Checked(1).name) + new Checked(2).later); // prints: positiveinitialised2
    }
}
