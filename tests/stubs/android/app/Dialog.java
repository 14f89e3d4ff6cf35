package android.app;

public class Dialog {
    public native void setOnDismissListener(android.content.DialogInterface.OnDismissListener listener);
}
