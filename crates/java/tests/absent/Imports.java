package shop;

import static com.acme.Secrets.derive;

import com.acme.Vault;
import com.acme.crypto.*;
import java.security.*;
import java.util.*;

class Imports {
    void named(Vault vault) {
        vault.seal("text", 3); // calls: ~com/acme/Vault.seal(LString;I)L?;
        byte[] key = Vault.key(); // calls: ~com/acme/Vault.key()[B
        new Vault.Door(key); // calls: ~com/acme/Vault$Door.<init>([B)V
        derive(key); // calls: ~com/acme/Secrets.derive([B)L?;
        org.other.Tool.run(null); // calls: ~org/other/Tool.run(L?;)L?;
        org.other.RSA.run(); // calls: ~org/other/RSA.run()L?;
    }

    void oneAbsentWildcard() {
        Hasher.of("MD5"); // calls: ~com/acme/crypto/Hasher.of(LString;)L?;
    }

    void unknownValues(Vault vault, MessageDigest digest) throws Exception {
        vault.open().getInstance("MD5"); // calls: ~com/acme/Vault.open()L?; + ~?.getInstance(LString;)L?;
        log.info("text"); // calls: ~?.info(LString;)L?;
        MessageDigest.getInstance(Vault.HASH); // calls: java/security/MessageDigest.getInstance(LString;)Ljava/security/MessageDigest;
        digest.update(vault.data); // calls: ~java/security/MessageDigest.update(L?;)V
        new StringBuilder().append(vault.data).length(); // calls: StringBuilder.<init>()V + ~StringBuilder.append(L?;)LStringBuilder; + StringBuilder.length()I
        for (var each : new HashSet<byte[]>(vault.all)) digest.update(each); // calls: ~java/util/HashSet.<init>(L?;)V + java/util/HashSet.iterator()Ljava/util/Iterator; + java/util/Iterator.hasNext()Z + java/util/Iterator.next()LObject; + java/security/MessageDigest.update([B)V
    }

    class Inherits extends Vault {
        void run() {
            unlock(secret); // calls: ~shop/Imports$Inherits.unlock(L?;)L?;
            super.unlock(1); // calls: ~com/acme/Vault.unlock(I)L?;
            named(this); // calls: shop/Imports.named(Lcom/acme/Vault;)V
        }
    }
}
