import java.io.StringReader;
import java.util.*;

/** Prints what Properties.load makes of each line of input; texts are in hexadecimal UTF-8. */
public class Oracle {
    public static void main(String[] args) throws Exception {
        HexFormat hex = HexFormat.of();
        for (String line : java.nio.file.Files.readAllLines(java.nio.file.Path.of(args[0]))) {
            Properties properties = new Properties();
            try {
                properties.load(new StringReader(new String(hex.parseHex(line), "UTF-8")));
            } catch (IllegalArgumentException e) {
                System.out.println("error");
                continue;
            }
            TreeMap<String, String> pairs = new TreeMap<>();
            for (String key : properties.stringPropertyNames()) {
                pairs.put(hex.formatHex(key.getBytes("UTF-8")), hex.formatHex(properties.getProperty(key).getBytes("UTF-8")));
            }
            System.out.println(pairs);
        }
    }
}
