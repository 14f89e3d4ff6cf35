import com.sun.source.util.JavacTask;
import java.util.*;
import java.util.stream.*;
import javax.lang.model.element.*;
import javax.lang.model.type.*;
import javax.lang.model.util.*;
import javax.tools.ToolProvider;

/**
 * Prints the running JDK's public signatures as stubs:
 * {@code java crates/java/tools/JdkTable.java > crates/java/data/jdk.txt}
 */
public class JdkTable {
    static final Set<String> EXTRA_MODULES = Set.of("jdk.httpserver", "jdk.net", "jdk.security.auth", "jdk.security.jgss");
    /** Large, and far from cryptography: only the names and supertypes of their classes are kept. */
    static final Set<String> NAMES_ONLY = Set.of("java.desktop", "java.compiler", "java.sql.rowset");

    final Elements elements;
    final StringBuilder out = new StringBuilder();
    String currentPackage;
    boolean namesOnly;

    JdkTable(Elements elements) {
        this.elements = elements;
    }

    public static void main(String[] arguments) {
        var task = (JavacTask) ToolProvider.getSystemJavaCompiler().getTask(null, null, null, null, null, null);
        var table = new JdkTable(task.getElements());
        table.elements.getTypeElement("java.lang.Object");
        table.out.append("// The signatures of Java ").append(Runtime.version().feature());
        table.out.append(", written by tools/JdkTable.java. Do not edit.\n");
        table.elements.getAllModuleElements().stream().sorted(Comparator.comparing(Object::toString)).forEach(table::module);
        System.out.print(table.out);
    }

    void module(ModuleElement module) {
        String name = module.getQualifiedName().toString();
        if (!name.startsWith("java.") && !EXTRA_MODULES.contains(name)) return;
        out.append("module ").append(name).append(";\n");
        var exported = ElementFilter.exportsIn(module.getDirectives()).stream().filter(it -> it.getTargetModules() == null);
        for (var each : exported.map(it -> it.getPackage()).sorted(Comparator.comparing(Object::toString)).toList()) {
            currentPackage = each.getQualifiedName().toString();
            namesOnly = NAMES_ONLY.contains(name) || currentPackage.startsWith("java.lang.classfile");
            out.append("package ").append(currentPackage).append(";\n");
            // A public class can inherit from one that is not, as StringBuilder does.
            var classes = new TreeSet<TypeElement>(Comparator.comparing(Object::toString));
            ElementFilter.typesIn(each.getEnclosedElements()).stream().filter(JdkTable::isVisible).forEach(it -> collect(it, classes));
            for (var type : classes) {
                type(type);
                out.append('\n');
            }
        }
    }

    void collect(TypeElement type, Set<TypeElement> classes) {
        boolean belongs = type.getEnclosingElement().toString().equals(currentPackage);
        if (belongs && classes.add(type) && type.getSuperclass() instanceof DeclaredType parent) {
            collect((TypeElement) parent.asElement(), classes);
        }
    }

    static boolean isVisible(Element element) {
        return element.getModifiers().contains(Modifier.PUBLIC) || element.getModifiers().contains(Modifier.PROTECTED);
    }

    void type(TypeElement type) {
        boolean isEnum = type.getKind() == ElementKind.ENUM, isInterface = type.getKind().isInterface();
        if (!isEnum && !isInterface) modifiers(type, Modifier.STATIC, Modifier.FINAL);
        // A method named _ marks a type whose members are left out.
        boolean isOutline = namesOnly && !isEnum && !(isInterface && type.getEnclosedElements().size() <= 1);
        out.append(isEnum ? "enum " : isInterface ? "interface " : "class ").append(type.getSimpleName());
        typeParameters(type.getTypeParameters());
        if (!isEnum && type.getSuperclass() instanceof DeclaredType parent && !name(parent).equals("Object")) {
            out.append(" extends ").append(name(parent));
        }
        var interfaces = type.getInterfaces().stream().filter(it -> isVisible(((DeclaredType) it).asElement())).toList();
        if (!interfaces.isEmpty()) out.append(isInterface ? " extends " : " implements ").append(names(interfaces, ","));
        out.append('{');
        var members = type.getEnclosedElements().stream().filter(JdkTable::isVisible).toList();
        if (isEnum) {
            var constants = members.stream().filter(it -> it.getKind() == ElementKind.ENUM_CONSTANT);
            out.append(constants.map(Element::getSimpleName).collect(Collectors.joining(","))).append(';');
        }
        if (isOutline) out.append("void _();");
        for (var member : members) {
            if (member instanceof TypeElement inner) type(inner);
            else if (isOutline) continue;
            else if (member instanceof ExecutableElement method) method(type, method);
            else if (member.getKind() == ElementKind.FIELD) field((VariableElement) member, isInterface);
        }
        out.append('}');
    }

    void field(VariableElement field, boolean inInterface) {
        Object constant = field.getConstantValue();
        boolean isLiteral = constant != null && !(constant instanceof Number it && !Double.isFinite(it.doubleValue()));
        if (!inInterface) modifiers(field, Modifier.STATIC);
        if (!inInterface && isLiteral) out.append("final ");
        out.append(name(field.asType())).append(' ').append(field.getSimpleName());
        if (isLiteral) out.append('=').append(elements.getConstantExpression(constant));
        out.append(';');
    }

    void method(TypeElement owner, ExecutableElement method) {
        boolean isConstructor = method.getKind() == ElementKind.CONSTRUCTOR;
        modifiers(method, Modifier.STATIC);
        typeParameters(method.getTypeParameters());
        out.append(isConstructor ? owner.getSimpleName() : name(method.getReturnType()) + " " + method.getSimpleName());
        String parameters = names(method.getParameters().stream().map(Element::asType).toList(), ",");
        out.append('(').append(method.isVarArgs() ? parameters.replaceFirst("\\[]$", "...") : parameters).append(')');
        out.append(method.isDefault() ? "{}" : ";");
    }

    void modifiers(Element element, Modifier... kept) {
        Stream.of(kept).filter(element.getModifiers()::contains).forEach(it -> out.append(it).append(' '));
    }

    void typeParameters(List<? extends TypeParameterElement> parameters) {
        if (parameters.isEmpty()) return;
        out.append(parameters.stream().map(it -> {
            String bounds = names(it.getBounds(), "&");
            return it.getSimpleName() + (bounds.isEmpty() || bounds.equals("Object") ? "" : " extends " + bounds);
        }).collect(Collectors.joining(",", "<", ">")));
    }

    String names(List<? extends TypeMirror> types, String separator) {
        return types.stream().map(this::name).collect(Collectors.joining(separator));
    }

    String name(TypeMirror type) {
        if (type instanceof ArrayType array) return name(array.getComponentType()) + "[]";
        if (type instanceof WildcardType wildcard) {
            TypeMirror bound = wildcard.getExtendsBound() != null ? wildcard.getExtendsBound() : wildcard.getSuperBound();
            return bound == null ? "?" : name(bound);
        }
        if (type.getKind() != TypeKind.DECLARED) return type.toString();
        var declared = (DeclaredType) type;
        var element = (TypeElement) declared.asElement();
        String name = element.getQualifiedName().toString(), home = elements.getPackageOf(element).toString();
        String shortName = name.substring(home.length() + 1);
        boolean isShadowed = elements.getTypeElement(currentPackage + "." + shortName.split("\\.")[0]) != null;
        if (home.equals(currentPackage) || home.equals("java.lang") && !isShadowed) name = shortName;
        return declared.getTypeArguments().isEmpty() ? name : name + "<" + names(declared.getTypeArguments(), ",") + ">";
    }
}
