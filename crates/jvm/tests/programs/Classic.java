// Java 1.4, so that a compiler can also turn `finally` into subroutines. `main` prints what each `run` method gives.
public class Classic {
    static int runInts(int n) {
        int a = n * 31 - 7, b = (a << 3) ^ (a >> 1) | (a >>> 28) & 100000;
        b += 1000;
        b -= 3;
        return -a / 3 + b % 11 + (byte) b + (char) -b + (short) (b * 999);
    }

    static int runLongs(int n) {
        long a = n * 0x123456789L - 1L, b = (a << n) ^ (a >> 3) | (a >>> 60) & -a;
        long c = b = b / 7 + a % 13;
        return (int) (c + b) + (a < b ? 1 : 0) + (a == 0L ? 2 : 3);
    }

    static int runFloats(int n) {
        float f = n * 2f - 1f;
        double d = -(f / 4.0) + (long) n % 3 * 1.0;
        return (int) (d * 8) + (int) (long) f + (int) (long) (d % 2) + (f < 2f ? 10 : 20) + (d > 0.0 ? 100 : 200)
            + (int) (float) d + (int) (float) (long) n + (int) (double) n + (f >= 0f ? 1 : 0) + (d <= 1.0 ? 1 : 0);
    }

    static int runArrays(int n) {
        int[] ints = {1, 2, n};
        long[] longs = new long[2];
        int first = ints[1] = ints[2]++;
        long second = longs[1] += n;
        longs[0] = longs[1]--;
        return first + ints[2] * 10 + (int) (second * 100 + longs[0] * 1000 + longs[1]) + ints.length;
    }

    static int runComparisons(int n) {
        int bits = n == 0 ? 1 : 0;
        if (n != 0) bits |= 2;
        if (n < 0) bits |= 4;
        if (n >= 0) bits |= 8;
        if (n > 0) bits |= 16;
        if (n <= 0) bits |= 32;
        if (n == 2) bits |= 64;
        if (n != 2) bits |= 128;
        if (n < 2) bits |= 256;
        if (n >= 2) bits |= 512;
        if (n > 2) bits |= 1024;
        if (n <= 2) bits |= 2048;
        int[] a = n > 1 ? new int[0] : null, b = n > 2 ? a : new int[0];
        return bits + (a == null ? 1 << 12 : 0) + (a != null ? 1 << 13 : 0) + (a == b ? 1 << 14 : 0) + (a != b ? 1 << 15 : 0);
    }

    static int runSwitches(int n) {
        int sum = 0;
        switch (n) { case -1: sum += 1; case 0: sum += 2; break; case 1: sum += 4; case 3: sum += 8; default: sum += 16; }
        switch (n * 1000) { case -2000: return sum; case 1000: return sum + 100; case 4000: sum = -sum; }
        return sum;
    }

    static int runLoops(int n) {
        int a = 0, b = 1;
        do { int swapped = a; a = b; b += swapped; } while (n-- > 0);
        return mix(7L, a > 2 ? a : -a, 1.5, b);
    }

    static int mix(long a, int b, double c, int d) {
        return (int) (a * b + c * d);
    }

    static int runCatch(int n) {
        int progress = 1;
        try {
            progress = 10 / n;
            progress += new int[] {5, 6}[n];
        } catch (ArithmeticException e) {
            progress += 100;
        } catch (ArrayIndexOutOfBoundsException e) {
            progress += 200;
        }
        return progress;
    }

    static int runFinally(int n) {
        int sum = 0;
        for (int i = 0; i < 4; i++) {
            try {
                try {
                    if (i == n) continue;
                    if (n == 4) return sum;
                    sum += 12 / (n + 1);
                } finally {
                    try { sum += 3; } finally { if (n == 2 && i == 3) break; }
                }
            } catch (ArithmeticException e) {
                sum += 50;
            } finally {
                sum *= 2;
            }
        }
        try { return sum; } finally { sum = 0; }
    }

    public static void main(String[] names) throws Exception {
        for (int i = 0; i < names.length; i++) {
            for (int n = -2; n <= 5; n++) {
                System.out.println(Classic.class.getDeclaredMethod(names[i], new Class[] {Integer.TYPE}).invoke(null, new Object[] {new Integer(n)}));
            }
        }
    }
}
