using NHibernate;
using NHibernate.Type;
using OrmPatterns.NH.Features.ExtensionFields;
using OrmPatterns.NH.Querying;
using OrmPatterns.NH.Sessions.UnitsOfWork;

namespace OrmPatterns.NH;

/// <summary>
/// Reads and changes the extension fields of an entity, in the unit's transaction. A scope is a value of the member that the map names,
/// or for a reference its id; null means all rows. What cannot be done is a <see cref="ValueRefusedException"/> that names the field.
/// </summary>
public sealed class FieldDefinitions<T>
    where T : class
{
    private const int MaxNameLength = 100;

    private static readonly IType Text = NHibernateUtil.String;

    private readonly UnitOfWorkHandle _unit;
    private readonly FieldStore _store;

    internal FieldDefinitions(UnitOfWorkHandle unit, FieldStore store)
    {
        _unit = unit;
        _store = store;
    }

    /// <summary>The fields for all rows, and those of the scope, by name.</summary>
    public Task<IReadOnlyList<FieldDefinition>> ListAsync(
        object? scope = null,
        CancellationToken cancellationToken = default
    ) => ListAsync(scope, () => _store.ScopeText(scope), cancellationToken);

    /// <summary>The fields that this entity can have.</summary>
    public Task<IReadOnlyList<FieldDefinition>> ListForAsync(T entity, CancellationToken cancellationToken = default) =>
        ListAsync(
            requestedScope: null,
            () => _store.ScopeOf(entity, _unit.Session.GetSessionImplementation()),
            cancellationToken
        );

    /// <summary>Adds a field.</summary>
    public Task DefineAsync(
        string name,
        FieldType type,
        object? scope = null,
        CancellationToken cancellationToken = default
    ) =>
        ChangeAsync(
            existing: null,
            scope,
            async (context, definitions) =>
            {
                CheckFree(definitions, name, scope);
                await context
                    .ExecuteAsync(
                        $"insert into {_store.DefinitionTable} (entity, scope, name, type, format_version) values (?, ?, ?, ?, {FieldStore.Format})",
                        [.. Definition(name, scope), (Text, NameOf(type))]
                    )
                    .ConfigureAwait(false);
            },
            cancellationToken
        );

    /// <summary>Gives a field another name. Its values stay.</summary>
    public Task RenameAsync(
        string name,
        string newName,
        object? scope = null,
        CancellationToken cancellationToken = default
    ) =>
        ChangeAsync(
            name,
            scope,
            async (context, definitions) =>
            {
                Find(definitions, name, scope);
                CheckFree(definitions, newName, scope);
                await context
                    .ExecuteAsync(
                        $"update {_store.DefinitionTable} set name = ? {WhereDefinition}",
                        [(Text, newName), .. Definition(name, scope)]
                    )
                    .ConfigureAwait(false);
                await context
                    .ExecuteAsync(
                        $"update {_store.ValueTable} set name = ? {WhereValues(scope)}",
                        [(Text, newName), .. Values(name, scope)]
                    )
                    .ConfigureAwait(false);
            },
            cancellationToken
        );

    /// <summary>Converts a field and its values. It is refused unless each value, written as text, reads as the new type and is written the same again.</summary>
    public Task ChangeTypeAsync(
        string name,
        FieldType type,
        object? scope = null,
        CancellationToken cancellationToken = default
    ) =>
        ChangeAsync(
            name,
            scope,
            (context, definitions) =>
                ConvertFieldAsync(context, Find(definitions, name, scope).Type, type, name, scope),
            cancellationToken
        );

    /// <summary>Deletes a field and its values.</summary>
    public Task RemoveAsync(string name, object? scope = null, CancellationToken cancellationToken = default) =>
        ChangeAsync(
            name,
            scope,
            async (context, definitions) =>
            {
                Find(definitions, name, scope);
                await context
                    .ExecuteAsync($"delete from {_store.DefinitionTable} {WhereDefinition}", Definition(name, scope))
                    .ConfigureAwait(false);
                await context
                    .ExecuteAsync($"delete from {_store.ValueTable} {WhereValues(scope)}", Values(name, scope))
                    .ConfigureAwait(false);
            },
            cancellationToken
        );

    private static string WhereDefinition => "where entity = ? and scope = ? and name = ?";

    private static string NameOf(FieldType type) =>
        Enum.GetName(type) ?? throw new ArgumentOutOfRangeException(nameof(type));

    private static object? Convert(object value, FieldType type)
    {
        var original = value switch
        {
            decimal number => number,
            bool boolean => boolean,
            DateOnly date => date,
            _ => (FieldValue)(string)value,
        };
        var text = original.ToString();
        return FieldValue.TryParse(type, text, out var read) && read.ToString() == text ? read.Value : null;
    }

    private async Task ConvertFieldAsync(
        QueryContext context,
        FieldType oldType,
        FieldType type,
        string name,
        object? scope
    )
    {
        var typeName = NameOf(type);
        var from = FieldStore.ColumnOf(oldType);
        var to = FieldStore.ColumnOf(type);
        var fromType = _store.Types[(int)oldType];
        var toType = _store.Types[(int)type];
        var stored = await context
            .ReadAsync(
                $"select distinct {from} from {_store.ValueTable} {WhereValues(scope)} and {from} is not null",
                [fromType],
                Values(name, scope)
            )
            .ConfigureAwait(false);

        var updates = new List<(IType, object?)[]>();
        foreach (var row in stored)
        {
            var converted = Convert(row[0]!, type)
                ?? throw Refuse(name, $"has values that a {type} cannot hold. Correct or remove them first.");
            if (oldType != type)
            {
                updates.Add([(toType, converted), .. Values(name, scope), (fromType, row[0])]);
            }
        }

        await context
            .ExecuteAsync(
                $"update {_store.DefinitionTable} set type = ? {WhereDefinition}",
                [(Text, typeName), .. Definition(name, scope)]
            )
            .ConfigureAwait(false);
        await context
            .ExecuteEachAsync(
                $"update {_store.ValueTable} set {from} = null, {to} = ? {WhereValues(scope)} and {from} = ?",
                updates
            )
            .ConfigureAwait(false);
    }

    private string WhereValues(object? scope) => $"where name = ?{(scope is null ? "" : _store.InScope)}";

    private (IType, object?)[] Definition(string name, object? scope) =>
        [(Text, _store.Name), (Text, _store.ScopeText(scope) ?? ""), (Text, name)];

    private (IType, object?)[] Values(string name, object? scope) =>
        scope is null ? [(Text, name)] : [(Text, name), (_store.ScopeType!, scope)];

    private ValueRefusedException Refuse(string name, string reason) =>
        new($"{_store.Entity.Name}.{_store.Member}[{Names.Printable(name ?? "")}]", reason);

    private FieldDefinition Find(List<FieldDefinition> definitions, string name, object? scope) =>
        definitions.Find(field => field.Name == name && field.Scope == _store.ScopeText(scope))
        ?? throw Refuse(name, scope is null ? "is not defined for all rows." : "is not defined for this scope.");

    private void CheckFree(List<FieldDefinition> definitions, string name, object? scope)
    {
        var within = _store.ScopeText(scope);
        if (string.IsNullOrWhiteSpace(name) || name.Length > MaxNameLength)
        {
            throw Refuse(name, $"needs a name of 1 to {MaxNameLength} characters.");
        }

        if (within is "")
        {
            throw Refuse(name, "cannot have an empty scope.");
        }

        var isTaken = definitions.Exists(field =>
            field.Name.Equals(name, StringComparison.OrdinalIgnoreCase)
            && (within is null || field.Scope is null || field.Scope == within)
        );
        if (isTaken)
        {
            throw Refuse(name, "is defined already. Choose another name.");
        }
    }

    private Task<IReadOnlyList<FieldDefinition>> ListAsync(
        object? requestedScope,
        Func<string?> scope,
        CancellationToken cancellationToken
    ) =>
        _unit
            .Current.RunAsync<IReadOnlyList<FieldDefinition>>(async () =>
            {
                var within = scope();
                var context = QueryContext.Of(_unit.Session, cancellationToken);
                await _store.Tenancy.CheckScopeAsync(context, requestedScope).ConfigureAwait(false);
                var tenantScope = _store.ScopeText(_store.Tenancy.OwnScope(context.Session));
                var definitions = await _store.DefinitionsAsync(context).ConfigureAwait(false);
                return
                [
                    .. definitions
                        .Where(field =>
                            field.Scope is null
                            || (field.Scope == within && (tenantScope is null || tenantScope == within))
                        )
                        .OrderBy(field => field.Name, StringComparer.Ordinal),
                ];
            })
            .AsTask();

    private async Task CheckTenantAsync(QueryContext context, string? existing, object? scope)
    {
        // ScopeText throws for a scope of the wrong type.
        _store.ScopeText(scope);
        await _store.Tenancy.CheckScopeAsync(context, scope).ConfigureAwait(false);
        if (existing is not null)
        {
            await _store
                .Tenancy.CheckValuesAsync(context, _store, WhereValues(scope), Values(existing, scope))
                .ConfigureAwait(false);
        }
    }

    private Task ChangeAsync(
        string? existing,
        object? scope,
        Func<QueryContext, List<FieldDefinition>, Task> change,
        CancellationToken cancellationToken
    ) =>
        _unit
            .ForWriting("An extension field was to be changed")
            .RunAsync(async () =>
            {
                var context = QueryContext.Of(_unit.Session, cancellationToken);
                await _unit.Session.FlushAsync(cancellationToken).ConfigureAwait(false);
                await CheckTenantAsync(context, existing, scope).ConfigureAwait(false);
                _store.Forget(context);
                var definitions = await _store.DefinitionsAsync(context).ConfigureAwait(false);
                await change(context, definitions).ConfigureAwait(false);
                _store.Forget(context);
                new StaleObjects(context, new HashSet<string> { _store.ValueTable }).Forget([]);
            });
}
