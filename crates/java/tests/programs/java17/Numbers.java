/** Literals, constants, promotion, boxing and text. */
public class Numbers {
    static final int MASK = 0xFF << 4 | 0b11 | 017;
    static final long BIG = 1L << 40, SMALL = -9_223_372_036_854_775_808L;
    static final char LETTER = 'a' + 1;
    static final byte NARROW = (byte) 200;
    static final double HEX = 0x1.8p1, RATIO = 1 / 2 + 1 / 2f;
    static final boolean FLAG = MASK > 3 && !(BIG < 0) ^ false;
    static final String TEXT = "n=" + MASK + LETTER + FLAG + 1.5f + 1e10 + (char) 65 + (FLAG ? 'y' : 0) + Integer.MAX_VALUE;
    static int counter;
    int[] cells = {1, 2, 3};
    byte small = 120;

    static void show(Object value) { System.out.println("" + value); }
    static String pick(int x) { return "int"; }
    static String pick(long x) { return "long"; }
    static String pick(char x) { return "char"; }
    static String pick(double x) { return "double"; }
    static String pick(Object x) { return "object"; }
    static String pick(String x) { return "string"; }
    static String pick(int... xs) { return "ints" + xs.length; }
    static String pick(String first, Object... xs) { return "objects" + xs.length; }
    static int next() { return ++counter; }

    public static void main(String[] arguments) {
        show(MASK + " " + BIG + " " + SMALL + " " + LETTER + " " + NARROW + " " + HEX + " " + RATIO + " " + TEXT);
        int i = 7;
        long l = i;
        byte b = (byte) (i * 40);
        char c = (char) (i + 'A');
        short s = (short) (l << 14);
        show(i / 2 + " " + -i % 4 + " " + i / 2.0 + " " + b + " " + c + " " + s + " " + ~l + " " + (i << 33) + " " + (l << 33));
        show((-i >>> 28) + " " + (-l >>> 60) + " " + (-i >> 1L) + " " + (int) (i * 0.99) + " " + (byte) (i * 50.5) + " " + +c);
        show(1 + 2 + "3" + 4 + 5 + (6 + 7) + c + (c + 1) + (char) (c + 1) + null + (i > 3) + (i & 1 | 8 ^ 2));
        b += 300; c++; s >>>= 1; i *= 1.5; l -= 'a';
        show(b + " " + c + " " + s + " " + i + " " + l + " " + i++ + " " + ++i + " " + (i = i-- - --i));
        Numbers numbers = new Numbers();
        numbers.cells[next()] += 10 * next();
        numbers.small += 10;
        show(numbers.cells[1]++ + " " + numbers.cells[1] + " " + counter + " " + numbers.small--);
        Integer boxed = 5;
        Long wide = 6L;
        Character letter = 'x';
        Byte tiny = 3;
        boxed++;
        wide += boxed;
        Object any = boxed * 2;
        double widened = boxed;
        show(boxed + " " + wide + " " + letter + tiny + " " + (int) any + " " + widened + " " + (boxed == 6) + (wide > boxed));
        show(pick(b) + pick(c) + pick(l) + pick(1f) + pick(boxed) + pick("") + pick() + pick(1, 2) + pick("", 1, "") + pick(true));
        show((i > 0 ? 'a' : 0) + " " + (i > 0 ? 1 : 2.0) + " " + (i > 0 ? c : i) + " " + (i > 0 ? boxed : null) + (i < 0 == l < 0));
        String text = "a";
        text += 1;
        text += c;
        boolean both = i > 0;
        both &= l > 0;
        both |= text.length() > 9;
        show(text + both + "\t\"\\\101\0607\s\u00e9\uD83D\uDE00".length() + '\u0041' + '\'');
        show("""
              first  \s
            second \
            joined "quoted" \"""

            """ + """
            x""");
        int[][] grid = new int[2][3], ragged = {{1}, {}, {i, 2}};
        long longs[] = {1, 'a', i};
        grid[1][2] = ragged[2][0];
        show(grid[1][2] + " " + grid[0].length + " " + longs[1] + " " + new String[] {"a", null}[1] + new int[2][][].length);
    }
}
