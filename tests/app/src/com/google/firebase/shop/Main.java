package com.google.firebase.shop;

import java.security.MessageDigest;
import javax.crypto.Cipher;
import javax.crypto.spec.SecretKeySpec;
import javax.net.ssl.HostnameVerifier;

public class Main extends android.app.Activity {
    public Object fromOtherFile() {
        return new SecretKeySpec(Keys.storage(), "AES");
    }

    public Object fromResource() {
        return new SecretKeySpec(getString(R.string.key).getBytes(), "AES");
    }

    public Object fromAlias() {
        return new SecretKeySpec(getResources().getText(R.string.key_alias).toString().getBytes(), "AES");
    }

    public Object fromUnknownResource(int id) {
        return new SecretKeySpec(getString(id).getBytes(), "AES");
    }

    public Object nameFromResource() throws Exception {
        return MessageDigest.getInstance(getResources().getString(R.string.old_hash));
    }

    public Object soundNameFromResource() throws Exception {
        return MessageDigest.getInstance(getString(R.string.new_hash));
    }

    public Object throughLibrary() throws Exception {
        return okio.Digests.named("MD5");
    }

    public Object concatenated(String padding) throws Exception {
        int number = 4;
        return Cipher.getInstance("RC" + number + '/' + padding);
    }

    public HostnameVerifier anyHost() {
        return (host, session) -> true;
    }
}
