package com.google.firebase.shop;

class Keys {
    static byte[] storage() {
        return "0123456789abcdef".getBytes();
    }
}
