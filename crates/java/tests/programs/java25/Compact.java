String twice(Supplier<String> text) {
    return text.get() + text.get();
}

record Point(int x) {}

void main() {
    System.out.println(twice(() -> "a" + new Point(1).x())); // prints: a1a1
}
