using System.Data;
using System.Globalization;
using NHibernate;
using NHibernate.SqlCommand;
using OrmPatterns.NH.Features.Lifecycle;
using OrmPatterns.NH.Mapping;
using OrmPatterns.NH.Storage.Values;
using Sqids;

namespace OrmPatterns.NH.Features.Keys;

/// <summary>A code that is made from the id.</summary>
internal sealed class PublicId(Type entityType, string member, int minLength, string? alphabet) : MapDeclaration
{
    public override void Apply(MappingModel model)
    {
        var declaration = $"PublicId in the map of {entityType.Name}";
        var entity = model.ClassOf(entityType, declaration);
        var id = (entity.Identifier.Type as TypedIdType)?.Inner ?? entity.Identifier.Type;
        if (id.ReturnedClass != typeof(int) && id.ReturnedClass != typeof(long))
        {
            throw new MappingException($"{declaration} needs an id that is an int or a long, or wraps one.");
        }

        var code = MappingModel.PropertyOf(entity, member, declaration);
        var key = code.PersistentClass.Key.ColumnIterator.Single().GetText(model.Dialect);
        var column = MappingModel.ColumnsOf(code, declaration)[0].GetQuotedName(model.Dialect);
        var update = $"update {model.SqlName(code.Value.Table)} set {column} = ? where {key} = ?";
        var encoder = new SqidsEncoder<long>(
            new SqidsOptions { MinLength = minLength, Alphabet = alphabet ?? new SqidsOptions().Alphabet }
        );
        EntityHooks.Of(model).Add(entityType, new Hook(encoder, member, SqlString.Parse(update)));
    }

    private sealed class Hook(SqidsEncoder<long> encoder, string member, SqlString update) : EntityHook
    {
        public override bool RunsInBulk => true;

        public override bool NeedsGeneratedId => true;

        public override void BeforeInsert(HookContext context) =>
            context[member] = context.Persister.IsIdentifierAssignedByInsert
                ? null
                : Encode(context, context.Persister.GetIdentifier(context.Entity));

        // An identity is known only now. A statement of its own raises no version and calls no listener.
        public override void AfterInsert(HookContext context, object id, object?[] state)
        {
            if (!context.Persister.IsIdentifierAssignedByInsert)
            {
                return;
            }

            var session = context.Session;
            var code = Encode(context, id);
            context[member] = code;
            state[context.IndexOf(member)] = code;
            var command = session.Batcher.PrepareCommand(
                CommandType.Text,
                update,
                [NHibernateUtil.String.SqlType, .. context.Persister.IdentifierType.SqlTypes(session.Factory)]
            );
            try
            {
                NHibernateUtil.String.NullSafeSet(command, code, 0, session);
                context.Persister.IdentifierType.NullSafeSet(command, id, 1, session);
                session.Batcher.ExecuteNonQuery(command);
            }
            finally
            {
                session.Batcher.CloseCommand(command, null);
            }
        }

        private string Encode(HookContext context, object id) =>
            encoder.Encode(
                Convert.ToInt64(
                    (context.Persister.IdentifierType as TypedIdType)?.Unwrap(id) ?? id,
                    CultureInfo.InvariantCulture
                )
            );
    }
}
