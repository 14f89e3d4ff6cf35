package retrofit2;

public class Retrofit {
    public static class Builder {
        public native Builder baseUrl(String url);
    }
}
