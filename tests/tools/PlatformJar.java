import java.io.IOException;
import java.net.URI;
import java.nio.file.*;
import java.util.zip.*;

/** Writes the running JDK's `java` and `javax` classes to the jar that the argument names. */
public class PlatformJar {
    public static void main(String[] arguments) throws IOException {
        Path modules = FileSystems.getFileSystem(URI.create("jrt:/")).getPath("/modules");
        try (var jar = new ZipOutputStream(Files.newOutputStream(Path.of(arguments[0]))); var files = Files.walk(modules)) {
            jar.setLevel(1);
            for (Path file : (Iterable<Path>) files.filter(Files::isRegularFile)::iterator) {
                String name = file.subpath(2, file.getNameCount()).toString();
                if (name.matches("javax?/(?!swing|awt).*\\.class")) {
                    jar.putNextEntry(new ZipEntry(name));
                    Files.copy(file, jar);
                }
            }
        }
    }
}
