<resources>
    <string name="greeting">Bienvenue à vous</string>
</resources>
