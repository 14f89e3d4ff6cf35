<resources>
    <string name="greeting">Welcome</string>
    <string name="key">0123456789abcdef</string>
    <string name="key_alias">@string/key</string>
    <string name="new_hash">SHA-256</string>
    <string name="old_hash">MD5</string>
</resources>
