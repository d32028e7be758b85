using Microsoft.CodeAnalysis;
using Microsoft.CodeAnalysis.CSharp;
using OrmPatterns.NH.Generators.Reporting;
using OrmPatterns.NH.Generators.Symbols;

namespace OrmPatterns.NH.Generators.Methods;

/// <summary>How a record is made from columns: by its widest public constructor, and then by the public setters that this leaves.</summary>
internal sealed class Projection
{
    private const int MaxDepth = 8;

    private readonly ITypeSymbol _record;
    private readonly List<(ISymbol Symbol, ITypeSymbol Type)> _members;

    private Projection(ITypeSymbol record, IMethodSymbol constructor)
    {
        _record = record;
        _members = [.. constructor.Parameters.Select(parameter => ((ISymbol)parameter, parameter.Type))];
        _members.AddRange(
            record
                .DataMembers()
                .Where(member =>
                    member.Symbol is IPropertySymbol { SetMethod.DeclaredAccessibility: Accessibility.Public }
                    && !constructor.Parameters.Any(parameter =>
                        string.Equals(parameter.Name, member.Symbol.Name, StringComparison.OrdinalIgnoreCase)
                    )
                )
        );
    }

    public List<string> MemberNames => _members.ConvertAll(member => MemberPaths.Capital(member.Symbol.Name));

    /// <summary>Returns null for a type that cannot be made from columns.</summary>
    public static Projection? Of(ITypeSymbol type)
    {
        if (type is not INamedTypeSymbol { IsAbstract: false } named || type.IsSimple())
        {
            return null;
        }

        var widest = named
            .InstanceConstructors.Where(constructor => constructor.DeclaredAccessibility == Accessibility.Public)
            .OrderByDescending(constructor => constructor.Parameters.Length)
            .FirstOrDefault();
        if (widest is null)
        {
            return null;
        }

        var projection = new Projection(named, widest);
        return projection._members.Count > 0 ? projection : null;
    }

    /// <summary>Writes the projection of a written query, which names its columns itself.</summary>
    public string ByNames() => Write(MemberNames);

    /// <summary>Writes the projection of a derived query. A record of plain values is read from its paths; any other becomes a view.</summary>
    public string ByPaths(MemberPaths paths, Compilation compilation)
    {
        if (_members.TrueForAll(IsPlainValue))
        {
            return Write(_members.Select(member => Find(member, paths).Path.Text));
        }

        return $".View(({paths.Entity.Code()} x) => {Make(paths, "x", compilation, depth: 0)})";

        bool IsPlainValue((ISymbol Symbol, ITypeSymbol Type) member)
        {
            var (path, ending) = Find(member, paths);
            return ending.Length == 0
                && !path.CrossesCollection
                && path.Type.Element() is null
                && Converts(path.Type, member.Type, compilation);
        }
    }

    /// <summary>Returns the code for a static member of the record that is its view of the entity, if it has one.</summary>
    public static string? OwnView(ITypeSymbol record, ITypeSymbol entity)
    {
        var view = record.GetMembers().FirstOrDefault(member => IsViewOf(member, entity));
        return view is null ? null : $"{record.Code()}.{view.Identifier()}";
    }

    private static bool IsViewOf(ISymbol member, ITypeSymbol entity)
    {
        if (member is not { IsStatic: true, DeclaredAccessibility: Accessibility.Public })
        {
            return false;
        }

        var type = (member as IFieldSymbol)?.Type ?? (member as IPropertySymbol)?.Type;
        if (type is not INamedTypeSymbol { Name: "Expression", TypeArguments.Length: 1 } lambda)
        {
            return false;
        }

        return lambda.Argument() is INamedTypeSymbol { TypeArguments.Length: 2 } function
            && function.Argument().IsSameAs(entity);
    }

    private static bool Converts(ITypeSymbol from, ITypeSymbol to, Compilation compilation) =>
        compilation.ClassifyConversion(from.NotNull(), to.NotNull()) is { IsImplicit: true, IsUserDefined: false };

    /// <summary>Finds the path that a member of the record is read from, and the call that follows it, if any.</summary>
    private static (MemberPath Path, string Ending) Find((ISymbol Symbol, ITypeSymbol Type) member, MemberPaths paths)
    {
        var name = MemberPaths.Capital(member.Symbol.Name);
        if (member.Symbol.Attribute("FromPath")?.ConstructorArguments.FirstOrDefault().Value is string dottedPath)
        {
            return (paths.Dotted(dottedPath), "");
        }

        if (paths.Find(name).Count == 0 && CountedCollection(name, paths) is { } collection)
        {
            return (collection, ".Count()");
        }

        return (paths.Single(name), "");
    }

    /// <summary>Finds the collection that a name such as <c>InvoicesCount</c> counts.</summary>
    private static MemberPath? CountedCollection(string name, MemberPaths paths)
    {
        if (!name.EndsWith("Count", StringComparison.Ordinal))
        {
            return null;
        }

        var found = paths.Find(name.Substring(0, name.Length - "Count".Length));
        if (found.Count != 1)
        {
            return null;
        }

        var path = found[0];
        return !path.CrossesCollection && path.Type.Element() is not null ? path : null;
    }

    private string Make(MemberPaths paths, string row, Compilation compilation, int depth) =>
        Make(_members.ConvertAll(member => ReadMember(member, paths, row, compilation, depth)));

    private string ReadMember(
        (ISymbol Symbol, ITypeSymbol Type) member,
        MemberPaths paths,
        string row,
        Compilation compilation,
        int depth
    )
    {
        var (path, ending) = Find(member, paths);
        if (depth > MaxDepth)
        {
            throw new MistakeException(
                Mistake.ReturnType,
                $"{_record.Name} contains itself. Give each level a record of its own."
            );
        }

        var names = path.Text.Replace("{id}", "Id").Split('.');
        if (ending.Length > 0)
        {
            return $"{row}.{string.Join(".", names)}{ending}";
        }

        if (Read(row, paths.Entity, names, member.Type, compilation, depth + 1) is { } code)
        {
            return code;
        }

        var mismatch =
            $"{_record.Name}.{member.Symbol.Name} is {member.Type.Short()}, but {path.Text} is {path.Type.Short()}";
        throw new MistakeException(
            Mistake.ReturnType,
            $"{mismatch}{(path.CrossesCollection ? " and has many values" : "")}."
        );
    }

    /// <summary>Writes the code that follows the names from a value and converts the result, or returns null if it cannot be converted.</summary>
    private static string? Read(
        string code,
        ITypeSymbol type,
        string[] names,
        ITypeSymbol wanted,
        Compilation compilation,
        int depth
    )
    {
        if (type.Element() is { } element)
        {
            var each = wanted.Element() is { } item
                ? Read($"x{depth}", element, names, item, compilation, depth + 1)
                : null;
            return each is null ? null : $"{code}.Select(x{depth} => {each}).{CollectingMethod(wanted)}()";
        }

        if (names.Length > 0)
        {
            var member = type.NotNull().DataMembers().FirstOrDefault(candidate => candidate.Symbol.Name == names[0]);
            return member.Symbol is null
                ? null
                : Read(
                    $"{code}.{member.Symbol.Identifier()}",
                    member.Type,
                    [.. names.Skip(1)],
                    wanted,
                    compilation,
                    depth
                );
        }

        if (Converts(type, wanted, compilation))
        {
            return type.IsSameAs(wanted) ? code : $"({wanted.Code()}){code}";
        }

        return type.IsSimple()
            ? null
            : Of(wanted.NotNull())
                ?.Make(new MemberPaths(type.NotNull(), compilation.ObjectType), code, compilation, depth);
    }

    private static string CollectingMethod(ITypeSymbol collection)
    {
        if (collection is IArrayTypeSymbol)
        {
            return "ToArray";
        }

        return collection.Name.EndsWith("Set", StringComparison.Ordinal) ? "ToHashSet" : "ToList";
    }

    private string Write(IEnumerable<string> columns)
    {
        var names = string.Join(", ", columns.Select(Types.Literal));
        var reads = _members.Select((member, i) => $"row.Get<{member.Type.Code()}>({i})");
        return $".Select([{names}], static row => {Make(reads)})";
    }

    private string Make(IEnumerable<string> reads)
    {
        var values = _members.Zip(reads, (member, read) => (member.Symbol, Read: read)).ToList();
        var arguments = string.Join(
            ", ",
            values.Where(value => value.Symbol is IParameterSymbol).Select(value => value.Read)
        );
        var setters = string.Join(
            ", ",
            values
                .Where(value => value.Symbol is IPropertySymbol)
                .Select(value => $"{value.Symbol.Identifier()} = {value.Read}")
        );
        return $"new {_record.Code()}({arguments}){(setters.Length > 0 ? $" {{ {setters} }}" : "")}";
    }
}
