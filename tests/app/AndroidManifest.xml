<!-- The package lies inside that of a well-known library. -->
<manifest package="com.google.firebase.shop" />
