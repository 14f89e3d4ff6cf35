import java.util.Iterator;

/** Loops, jumps, switches, patterns and exceptions. */
public class Control {
    enum Colour { RED, GREEN, BLUE }
    static class Failure extends RuntimeException { Failure(String message) { super(message); } }
    static class Other extends RuntimeException {}
    static final boolean DEBUG = false;
    static final String TWO = "two";
    static String text = "field";

    static void show(String line) { System.out.println(line); }
    static boolean note(String line, boolean result) { show(line); return result; }

    static class Resource implements AutoCloseable {
        final String name;
        Resource(String name) { this.name = name; }
        public void close() { show("close " + name); if (name.equals("bad")) throw new Other(); }
    }

    static class Range implements Iterable<Integer> {
        public Iterator<Integer> iterator() {
            return new Iterator<>() {
                int next;
                public boolean hasNext() { return next < 3; }
                public Integer next() { return next++; }
            };
        }
    }

    static int cleanups(int mode) {
        int result = 1;
        outer:
        for (int round = 0; round < 2; round++) {
            try {
                try {
                    String text = "inner";
                    result += 10;
                    if (mode == 0) return result;
                    if (mode == 1) continue outer;
                    if (mode == 2) break;
                    if (mode == 3) throw new Failure(text);
                    result += 100 / (mode - 4);
                } catch (Failure | ArithmeticException e) {
                    result += 1000;
                    if (mode == 3) throw new Other();
                } finally {
                    show("first " + result++ + text);
                }
            } catch (Other e) {
                result = -result;
            } finally {
                if (mode == 5) return 55;
            }
        }
        return result;
    }

    static String resources(String name, boolean fails) {
        Resource given = new Resource("given");
        try (Resource first = new Resource(name); given; Resource none = null) {
            if (fails) throw new Failure("body");
            return first.name;
        } catch (Failure e) {
            return e.getMessage();
        } catch (Other e) {
            return "from close";
        } finally {
            show("done");
        }
    }

    static String switches(int number, String word, Colour colour) {
        String out = "";
        switch (number) {
            case 1: int shared = 4; out += shared;
            default: out += "d";
            case 'a': case 1 + 2: shared = 5; out += shared; break;
            case -1: out += "m";
        }
        switch (word) { case "one", TWO -> out += "w"; case "three" -> { out += "t"; } }
        switch (colour) { case RED: out += "r"; break; case BLUE: out += "b"; }
        long value = switch (colour) {
            case RED -> 1;
            case GREEN -> { try { yield 10 / (number - 1); } catch (ArithmeticException e) { yield 'x'; } finally { out += "f"; } }
            case BLUE -> switch (number) { case 3: default: yield 7L; };
        };
        return out + value;
    }

    static String patterns(Object value) {
        if (value instanceof Integer number && number > 1 || value == null) return text;
        if (!(value instanceof String text)) return value instanceof Colour colour ? colour.name() : text;
        return text + text.length();
    }

    public static void main(String[] arguments) {
        for (int mode = 0; mode < 7; mode++) show("result " + cleanups(mode));
        show(resources("good", false) + resources("good", true) + resources("bad", false) + resources("bad", true));
        for (Colour colour : Colour.values()) show(switches(1, "two", colour) + switches(3, "three", colour) + switches(9, "", colour));
        show(patterns(2) + patterns(1) + patterns("text") + patterns(Colour.RED) + patterns(null));
        show("" + (note("a", false) && note("b", true) || !note("c", false) & note("d", false)));
        int total = 0, i = 0;
        do { if (++i == 2) continue; total += i; } while (i < 4);
        while (true) { if (i-- < 2) break; total *= 2; }
        for (long each : new Range()) for (var other : new int[] {1, 2}) total += each * other;
        for (i = 0, total++; ; i++, total++) if (i > 2) break;
        block: { if (total > 0) break block; total = 0; }
        synchronized (Control.class) { total++; }
        if (DEBUG) new Range() {}; else if (total < 0) show("negative"); else show("total " + total);
        try { assert total < 0 : "asserted"; } catch (AssertionError e) { show(e.getMessage()); }
        try { Object word = "word"; total = (Integer) word; } catch (ClassCastException e) { show("cast " + total); }
    }
}
