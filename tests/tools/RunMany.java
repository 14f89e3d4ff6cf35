import java.lang.reflect.Method;
import java.nio.file.Files;
import java.nio.file.Paths;

/** Calls one class's main method for each line of a file of tab-separated arguments, so that the JVM starts once. */
public class RunMany {
    public static void main(String[] args) throws Exception {
        Method main = Class.forName(args[0]).getMethod("main", String[].class);
        for (String line : Files.readAllLines(Paths.get(args[1]))) {
            main.invoke(null, (Object) line.split("\t"));
        }
    }
}
