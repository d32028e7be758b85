using System.Globalization;
using NHibernate;
using NHibernate.Engine;
using NHibernate.Mapping;
using NHibernate.Type;
using OrmPatterns.NH.Mapping;
using OrmPatterns.NH.Querying;
using OrmPatterns.NH.Storage.Values;

namespace OrmPatterns.NH.Features.ExtensionFields;

/// <summary>The tables of one entity's extension fields, and the definitions that each unit of work has read.</summary>
internal sealed class FieldStore
{
    public const int Format = 1;
    public const string TableName = "ormpatterns_field";

    private readonly Property? _scope;

    public FieldStore(MappingModel model, PersistentClass owner, Map map, string member, Property? scope)
    {
        Entity = owner.MappedClass;
        Member = member;
        Name = owner.Table.Name;
        Tenancy = new FieldTenancy(model, owner, scope);
        _scope = scope;
        var text = NHibernateUtil.String;
        DefinitionTable = model.AddTable(
            TableName,
            keys: 3,
            ("entity", text),
            ("scope", text),
            ("name", text),
            ("type", text),
            ("format_version", NHibernateUtil.Int32)
        );
        ValueTable = model.SqlName(map.CollectionTable);
        Keys = string.Join(", ", map.Key.ColumnIterator.Select(column => column.GetText(model.Dialect)));
        Types = [.. ((Component)map.Element).PropertyIterator.Select(property => property.Type)];
        if (scope is not null)
        {
            if (
                MappingModel.ColumnsOf(scope, $"The scope of {Entity.Name}'s fields") is not [var only]
                || owner.Table.HasDenormalizedTables
            )
            {
                throw new MappingException($"The scope of {Entity.Name}'s fields must be one column of one table.");
            }

            var column = only.GetQuotedName(model.Dialect);
            ScopeType = scope.Value is ManyToOne reference
                ? model.Configuration.GetClassMapping(reference.ReferencedEntityName).Identifier.Type
                : scope.Type;
            var ownerKey = string.Join(
                ", ",
                owner.Key.ColumnIterator.Select(key => $"o_.{key.GetText(model.Dialect)}")
            );
            InScope =
                $" and ({Keys}) in (select {ownerKey} from {model.SqlName(owner.Table)} o_ where o_.{column} = ?)";
        }

        model.Feature<QueryFeatures>().EntryChecks[map.Role] = CheckQueryAsync;
    }

    public Type Entity { get; }

    public string Member { get; }

    public FieldTenancy Tenancy { get; }

    /// <summary>What the definitions call the entity: the name of its table.</summary>
    public string Name { get; }

    public string DefinitionTable { get; }

    public string ValueTable { get; }

    public string Keys { get; }

    /// <summary>The type of each value column, indexed by <see cref="FieldType"/>.</summary>
    public IType[] Types { get; }

    public IType? ScopeType { get; }

    /// <summary>Restricts the value table to the owners of one scope.</summary>
    public string InScope { get; } = "";

    public static string ColumnOf(FieldType type) => $"{type.ToString().ToLowerInvariant()}_value";

    /// <summary>A scope as the definition table stores it. Throws for a value of the wrong type.</summary>
    public string? ScopeText(object? scope)
    {
        if (scope is null)
        {
            return null;
        }

        if (ScopeType?.ReturnedClass.IsInstanceOfType(scope) != true)
        {
            throw new ArgumentException(
                ScopeType is null
                    ? $"The fields of {Entity.Name} have no scope. Give one in its map."
                    : $"A scope of {Entity.Name} is a {ScopeType.ReturnedClass.Name}.",
                nameof(scope)
            );
        }

        return Convert.ToString((ScopeType as TypedIdType)?.Unwrap(scope) ?? scope, CultureInfo.InvariantCulture);
    }

    public string? ScopeOf(object entity, ISessionImplementor session)
    {
        var stored = session.PersistenceContext.UnproxyAndReassociate(entity);
        var value = _scope is null ? null : session.PersisterOf(stored).GetPropertyValue(stored, _scope.Name);
        return value is null ? null : ScopeText(new KeyParts(_scope!.Type, session.Factory).Split(value)[0]);
    }

    /// <summary>The definitions of all scopes. They are read once in each unit of work.</summary>
    public async ValueTask<List<FieldDefinition>> DefinitionsAsync(QueryContext context)
    {
        if (context.Connection.FeatureState.GetValueOrDefault(this) is List<FieldDefinition> cached)
        {
            return cached;
        }

        var text = NHibernateUtil.String;
        var rows = await context
            .ReadAsync(
                $"select name, type, scope, format_version from {DefinitionTable} where entity = ?",
                [text, text, text, NHibernateUtil.Int32],
                (text, Name)
            )
            .ConfigureAwait(false);
        var definitions = rows.ConvertAll(ToDefinition);
        context.Connection.FeatureState[this] = definitions;
        return definitions;
    }

    public void Forget(QueryContext context) => context.Connection.FeatureState.Remove(this);

    private FieldDefinition ToDefinition(object?[] row)
    {
        if ((int)row[3]! != Format)
        {
            throw new HibernateException(
                $"The fields of {Entity.Name} have format {row[3]}, which a later release wrote. Upgrade OrmPatterns.NH."
            );
        }

        var scope = row[2] is "" ? null : (string)row[2]!;
        return new FieldDefinition((string)row[0]!, Enum.Parse<FieldType>((string)row[1]!), scope);
    }

    /// <summary>
    /// Refuses a query of a field that is not defined or has another type, which would silently match nothing.
    /// </summary>
    private async ValueTask CheckQueryAsync(QueryContext context, object? key, string member)
    {
        var name = key as string ?? throw new QueryException("The name of a field in a query cannot be null.");
        if (!Enum.TryParse<FieldType>(member, out var type))
        {
            throw new QueryException("A query reads a field by its Text, Number, Boolean or Date.");
        }

        var tenantScope = ScopeText(Tenancy.OwnScope(context.Session));
        var definitions = await DefinitionsAsync(context).ConfigureAwait(false);
        var sameName = definitions.FindAll(field =>
            field.Name == name && (tenantScope is null || field.Scope is null || field.Scope == tenantScope)
        );
        if (!sameName.Exists(field => field.Type == type))
        {
            throw new InvalidSearchException(
                name,
                sameName is [var other, ..]
                    ? $"holds a {other.Type}, not a {type}."
                    : $"is not a field of {Entity.Name}."
            );
        }
    }
}
