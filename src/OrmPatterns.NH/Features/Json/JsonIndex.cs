using System.Text;
using NHibernate;
using NHibernate.Mapping;
using OrmPatterns.NH.Mapping;
using OrmPatterns.NH.Querying;
using OrmPatterns.NH.Storage.Providers;
using OrmPatterns.NH.Storage.Values;

namespace OrmPatterns.NH.Features.Json;

/// <summary>An index on the very expression by which queries read a path.</summary>
internal sealed class JsonIndex(Type entity, string path) : MapDeclaration
{
    // PostgreSQL cuts longer names.
    private const int MaxNameLength = 63;

    /// <summary>After the options of the member, which decide the names in its documents.</summary>
    public override int Order => 1;

    private string Declaration => $"JsonIndex on {entity.Name}.{path}";

    public override void Apply(MappingModel model)
    {
        var owner = model.ClassOf(entity, Declaration);
        var stored = model
            .MembersOf(owner.EntityName)
            .FirstOrDefault(member =>
                member.Type is JsonType && path.StartsWith($"{member.Path}.", StringComparison.Ordinal)
            )
            ?? throw new MappingException($"{Declaration} needs a path into a member that is mapped with Json.");
        var column = MappingModel.ColumnsOf(stored.Property, Declaration)[0];
        var names = path[(stored.Path.Length + 1)..].Split('.');
        var expression = ValueAt(model.Syntax.Json, column.GetQuotedName(model.Dialect), (JsonType)stored.Type, names);

        // Union subclasses have the column in a table each.
        var tables = owner
            .SubclassClosureIterator.OfType<UnionSubclass>()
            .Select(subclass => subclass.Table)
            .Append(owner is UnionSubclass ? owner.Table : stored.Value.Table);
        foreach (var table in tables.Distinct().Where(table => table.IsPhysicalTable))
        {
            var name = NameOf(table, column, names);
            model.OwnObjects.Add((name, table, [$"create index {name} on {model.SqlName(table)} (({expression}))"]));
        }
    }

    private static string NameOf(Table table, Column column, string[] names)
    {
        var whole = string.Join('_', ["ix", table.Name, column.Name, .. names]).ToLowerInvariant();
        var plain = string.Concat(whole.Select(letter => char.IsAsciiLetterOrDigit(letter) ? letter : '_'));
        if (plain == whole && plain.Length <= MaxNameLength)
        {
            return plain;
        }

        var hash = Convert.ToHexStringLower(
            System.Security.Cryptography.SHA256.HashData(Encoding.UTF8.GetBytes(whole))
        )[..8];
        return $"{plain[..Math.Min(plain.Length, MaxNameLength - 9)]}_{hash}";
    }

    private string ValueAt(JsonSyntax syntax, string column, JsonType type, string[] names)
    {
        var json = syntax.Document(column);
        foreach (var (i, name) in names.Index())
        {
            var member = JsonMember.Find(type, name)
                ?? throw new MappingException($"{Declaration} names {name}, which the document does not store.");
            json = syntax.Member(i == 0 ? json : JsonSyntax.WithoutNull(json), member.Name, member.Default)
                ?? throw Unsupported();
            type = member.Type;
        }

        var plain = QueryCalls.UnwrapNullable(type.ReturnedClass);
        if (!type.IsWrittenAsUsual || plain == typeof(float))
        {
            throw Unsupported();
        }

        var scalar = syntax.Scalar(json);
        if (plain == typeof(string) || type.EnumNames is not null)
        {
            return scalar;
        }

        return JsonSyntax.Cast(scalar, plain) ?? throw Unsupported();
    }

    private MappingException Unsupported() =>
        new(
            $"{Declaration} cannot be indexed. Index a text, a whole number, a double, a decimal, a boolean or an enum, or give the value a column of its own."
        );
}
