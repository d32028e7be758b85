using System.Globalization;
using NHibernate;
using NHibernate.Engine;
using NHibernate.Mapping;
using OrmPatterns.NH.Features.Lifecycle;
using OrmPatterns.NH.Mapping;
using OrmPatterns.NH.Storage.Providers;

namespace OrmPatterns.NH.Features.Keys;

/// <summary>A number that is unique within a scope. A unique key on the two holds even against other programs.</summary>
internal sealed class ScopedSequence(Type entityType, string number, string scope, int blockSize) : MapDeclaration
{
    public override void Apply(MappingModel model)
    {
        var declaration = $"ScopedSequence in the map of {entityType.Name}";
        var entity = model.ClassOf(entityType, declaration);
        var numbered = MappingModel.PropertyOf(entity, number, declaration);
        var scoped = MappingModel.PropertyOf(entity, scope, declaration);
        Column[] columns =
        [
            MappingModel.ColumnsOf(scoped, declaration)[0],
            MappingModel.ColumnsOf(numbered, declaration)[0],
        ];
        if (numbered.Value.Table != scoped.Value.Table)
        {
            throw new MappingException($"{declaration} needs {number} and {scope} in one table.");
        }

        var table = numbered.Value.Table;
        table.GetOrCreateUniqueKey($"ux_{table.Name}_{columns[1].Name}").AddColumns(columns);

        var greatest = CounterGenerator.GreatestSql(
            model,
            entity,
            table,
            columns[1].GetQuotedName(model.Dialect),
            columns[0].GetQuotedName(model.Dialect)
        );
        var counter = new Counter(Counter.AddTable(model), $"{table.Name}.{columns[1].Name}", greatest, blockSize);
        var scopeMember = model.MembersOf(entity.EntityName).First(member => member.Property == scoped);
        EntityHooks.Of(model).Add(entityType, new Hook(counter, number, scopeMember));
    }

    private sealed class Hook(Counter counter, string number, MappedMember scope) : EntityHook
    {
        public override bool RunsInBulk => true;

        public override string AllottedMember => number;

        /// <summary>A client that sends no number has not asked for another.</summary>
        public override void AfterMerge(HookContext context, EntityEntry entry)
        {
            if (!HasNumber(context))
            {
                context[number] = entry.LoadedState[context.IndexOf(number)];
            }
        }

        public override void BeforeInsert(HookContext context)
        {
            if (HasNumber(context))
            {
                return;
            }

            var scopeValue = scope.Get(context.Entity)
                ?? throw new ValueRefusedException(
                    scope.Name,
                    $"is null, so {number} has no sequence. Set it before the entity is added."
                );
            var counterScope = CounterScope.Of(scope.Type, scopeValue, context.Session);
            var type = context.Persister.GetPropertyType(number);
            context[number] = counter
                .NextAsync(context.Session, counterScope, type, async: false, default)
                .GetResultSynchronously();
        }

        private bool HasNumber(HookContext context) =>
            Convert.ToInt64(context[number], CultureInfo.InvariantCulture) != 0;
    }
}
