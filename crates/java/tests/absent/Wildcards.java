package shop;

import com.first.*;
import com.second.*;
import javax.net.ssl.*;
import okhttp3.*;

class Wildcards {
    /** A namesake in the file hides the JDK's class. */
    static class SSLContext {
        static void getInstance(String protocol) {}
    }

    void uncertain(Left left, Right right) {
        Hasher.of("MD5"); // calls: ~?.of(LString;)L?;
        take(right); // calls: shop/Wildcards.take(L?/Right;)V
        left.onEach(x -> x); // calls: lambda ?. + ~?.onEach(L?;)L?;
        SSLContext.getInstance("SSL"); // calls: shop/Wildcards$SSLContext.getInstance(LString;)V
    }

    void take(Left left) {}

    void take(Right right) {}

    void facts(HttpsURLConnection connection) {
        var builder = new OkHttpClient.Builder();
        var next = builder.retryOnConnectionFailure(true); // calls: ~okhttp3/OkHttpClient$Builder.retryOnConnectionFailure(Z)Lokhttp3/OkHttpClient$Builder;
        next.hostnameVerifier((host, session) -> true); // calls: lambda javax/net/ssl/HostnameVerifier.verify + okhttp3/OkHttpClient$Builder.hostnameVerifier(Ljavax/net/ssl/HostnameVerifier;)Lokhttp3/OkHttpClient$Builder;
        com.first.Listener listener = event -> {}; // calls: lambda com/first/Listener.
    }
}
