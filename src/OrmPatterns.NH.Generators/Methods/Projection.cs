using Microsoft.CodeAnalysis;
using Microsoft.CodeAnalysis.CSharp;
using OrmPatterns.NH.Generators.Reporting;
using OrmPatterns.NH.Generators.Symbols;

namespace OrmPatterns.NH.Generators.Methods;

/// <summary>How a record is made from columns: by its widest public constructor, and then by the public setters that this leaves.</summary>
internal sealed class Projection
{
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

    public static Projection? Of(ITypeSymbol type) =>
        type is INamedTypeSymbol { IsAbstract: false } record
        && !type.IsSimple()
        && record
            .InstanceConstructors.Where(made => made.DeclaredAccessibility == Accessibility.Public)
            .OrderByDescending(made => made.Parameters.Length)
            .FirstOrDefault()
            is { } widest
        && new Projection(record, widest) is { _members.Count: > 0 } projection
            ? projection
            : null;

    /// <summary>For a written query, which names its columns itself.</summary>
    public string ByNames() => Write(_members.Select(member => MemberPaths.Capital(member.Symbol.Name)));

    /// <summary>A record of plain values is read from its paths. Any other is a view, by a lambda that its names spell.</summary>
    public string ByPaths(MemberPaths paths, Compilation compilation)
    {
        return _members.TrueForAll(member =>
            Find(member, paths) is (var path, "")
            && !path.CrossesCollection
            && path.Type.Element() is null
            && Converts(path.Type, member.Type, compilation)
        )
            ? Write(_members.Select(member => Find(member, paths).Path.Text))
            : $".View(({paths.Entity.Code()} x) => {Make(paths, "x", compilation, depth: 0)})";
    }

    /// <summary>A static member of the record that is its view.</summary>
    public static string? OwnView(ITypeSymbol record, ITypeSymbol entity) =>
        record
            .GetMembers()
            .FirstOrDefault(member =>
                member is { IsStatic: true, DeclaredAccessibility: Accessibility.Public }
                && ((member as IFieldSymbol)?.Type ?? (member as IPropertySymbol)?.Type)
                    is INamedTypeSymbol { Name: "Expression", TypeArguments.Length: 1 } lambda
                && lambda.Argument() is INamedTypeSymbol { TypeArguments.Length: 2 } function
                && function.Argument().IsSameAs(entity)
            )
            is { } view
            ? $"{record.Code()}.{view.Identifier()}"
            : null;

    private static bool Converts(ITypeSymbol from, ITypeSymbol to, Compilation compilation) =>
        compilation.ClassifyConversion(from.NotNull(), to.NotNull()) is { IsImplicit: true, IsUserDefined: false };

    private static (MemberPath Path, string Ending) Find((ISymbol Symbol, ITypeSymbol Type) member, MemberPaths paths)
    {
        var name = MemberPaths.Capital(member.Symbol.Name);
        if (member.Symbol.Attribute("FromPath")?.ConstructorArguments.FirstOrDefault().Value is string given)
        {
            return (paths.Dotted(given), "");
        }

        return
            paths.Find(name).Count == 0
            && name.EndsWith("Count", StringComparison.Ordinal)
            && paths.Find(name.Substring(0, name.Length - 5)) is { Count: 1 } counted
            && counted[0] is { CrossesCollection: false } items
            && items.Type.Element() is not null
            ? (items, ".Count()")
            : (paths.Single(name), "");
    }

    private string Make(MemberPaths paths, string row, Compilation compilation, int depth) =>
        Make(
            _members.ConvertAll(member =>
            {
                var (path, ending) = Find(member, paths);
                var names = path.Text.Replace("{id}", "Id").Split('.');
                var subject =
                    $"{_record.Name}.{member.Symbol.Name} is {member.Type.Short()}, but {path.Text} is {path.Type.Short()}";
                if (depth > 8)
                {
                    throw new MistakeException(
                        Mistake.ReturnType,
                        $"{_record.Name} contains itself. Give each level a record of its own."
                    );
                }

                return ending.Length > 0
                    ? $"{row}.{string.Join(".", names)}{ending}"
                    : Read(row, paths.Entity, names, member.Type, compilation, depth + 1)
                        ?? throw new MistakeException(
                            Mistake.ReturnType,
                            $"{subject}{(path.CrossesCollection ? " and has many values" : "")}."
                        );
            })
        );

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
            return each is null
                ? null
                : $"{code}.Select(x{depth} => {each}).{(wanted is IArrayTypeSymbol ? "ToArray" : wanted.Name.EndsWith("Set", StringComparison.Ordinal) ? "ToHashSet" : "ToList")}()";
        }

        if (names.Length > 0)
        {
            var member = type.NotNull().DataMembers().FirstOrDefault(one => one.Symbol.Name == names[0]);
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

    private string Write(IEnumerable<string> columns) =>
        $".Select([{string.Join(", ", columns.Select(Types.Literal))}], static row => {Make(_members.Select((member, i) => $"row.Get<{member.Type.Code()}>({i})"))})";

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
