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
        _members.AddRange(record.DataMembers().Where(member => member.Symbol is IPropertySymbol { SetMethod.DeclaredAccessibility: Accessibility.Public }
            && !constructor.Parameters.Any(parameter => string.Equals(parameter.Name, member.Symbol.Name, StringComparison.OrdinalIgnoreCase))));
    }

    public static Projection? Of(ITypeSymbol type) =>
        type is INamedTypeSymbol { IsAbstract: false } record && !type.IsSimple()
        && record.InstanceConstructors.Where(made => made.DeclaredAccessibility == Accessibility.Public).OrderByDescending(made => made.Parameters.Length).FirstOrDefault() is { } widest
        && new Projection(record, widest) is { _members.Count: > 0 } projection
            ? projection
            : null;

    /// <summary>For a written query, which names its columns itself.</summary>
    public string ByNames() => Write(_members.Select(member => MemberPaths.Capital(member.Symbol.Name)));

    public string ByPaths(MemberPaths paths, Compilation compilation) => Write(_members.Select(member =>
    {
        var given = member.Symbol.Attribute("FromPath")?.ConstructorArguments.FirstOrDefault().Value as string;
        var path = given is null ? paths.Single(MemberPaths.Capital(member.Symbol.Name)) : paths.Dotted(given);
        var conversion = compilation.ClassifyConversion(path.Type.NotNull(), member.Type.NotNull());
        return path.CrossesCollection || path.Type.Element() is not null
            ? throw new MistakeException(Mistake.ReturnType, $"{_record.Name}.{member.Symbol.Name} would have many values. A record holds one value in each member.")
            : conversion is { IsImplicit: true, IsUserDefined: false } ? path.Text
            : throw new MistakeException(Mistake.ReturnType, $"{_record.Name}.{member.Symbol.Name} is {member.Type.Short()}, but {path.Text} is {path.Type.Short()}.");
    }));

    private string Write(IEnumerable<string> columns)
    {
        var values = _members.Select((member, i) => (member.Symbol, Read: $"row.Get<{member.Type.Code()}>({i})")).ToList();
        var arguments = string.Join(", ", values.Where(value => value.Symbol is IParameterSymbol).Select(value => value.Read));
        var setters = string.Join(", ", values.Where(value => value.Symbol is IPropertySymbol).Select(value => $"{value.Symbol.Identifier()} = {value.Read}"));
        return $".Select([{string.Join(", ", columns.Select(Types.Literal))}], static row => new {_record.Code()}({arguments}){(setters.Length > 0 ? $" {{ {setters} }}" : "")})";
    }
}
